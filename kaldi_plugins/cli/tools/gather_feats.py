"""The end of a feature step: move its jobs' archives into place, and write the data directory around them.

<pieces-dir> holds feats.N.ark, feats.N.scp, utt2num_frames.N and perhaps utt2dur.N, and is removed. The
archives become <archive-prefix>.N.ark. <dst-data> gets the lists of <src-data>, less the utterances that
have no features; if the two are one directory, the lists that this shortens are kept in its .backup.
<command>, after --, is the jobs' tool with its options, from which the features' description is recorded.

Example: kaldi-plugins gather-feats --neutral-cmvn pieces data/new/data/feats data/old data/new
"""

from pathlib import Path

from kaldi_plugins.io.commands import command_line
from kaldi_plugins.stages.runner.gathering import GatherOptions, gather_features

TASK = "internal"


def main(
    pieces_dir: Path,
    archive_prefix: Path,
    src_data: Path,
    dst_data: Path,
    options: GatherOptions,
    *command: str,
) -> None:
    with command_line([]):  # the lists that the jobs' command names were their inputs, and are our outputs
        gather_features(pieces_dir, archive_prefix, src_data, dst_data, options, command)

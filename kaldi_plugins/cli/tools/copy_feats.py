"""Copy features, and change their form: text, binary or compressed.

Both arguments are table specifiers, or both are files that hold a single matrix.

Example: kaldi-plugins copy-feats --compress scp:feats.scp ark,scp:small.ark,small.scp
         kaldi-plugins copy-feats --binary=false feats.ark:13 -
"""

from dataclasses import dataclass

from kaldi_plugins.io import read_features
from kaldi_plugins.io.specifiers import is_specifier
from kaldi_plugins.io.streams import open_output
from kaldi_plugins.io.table_reader import read_value
from kaldi_plugins.io.values import read_matrix, value_chunks
from kaldi_plugins.jobs.driver import StageOptions, run_stage
from kaldi_plugins.options import option

TASK = "features"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(StageOptions):
    binary: bool = option(True, "Write a single matrix in binary; a table takes ark,t: instead")


def main(feats_rspecifier: str, feats_wspecifier: str, options: ToolOptions) -> None:
    if is_specifier(feats_rspecifier) or is_specifier(feats_wspecifier):
        run_stage(read_features(feats_rspecifier), lambda _, features: features, feats_wspecifier, options)
        return
    matrix = read_value(feats_rspecifier, read_matrix)
    with open_output(feats_wspecifier) as stream:
        stream.writelines(value_chunks(matrix, as_binary=options.binary, compression=options.compression))

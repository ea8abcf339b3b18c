"""The end of a feature step: its jobs' archives become a data directory."""

import logging
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.features.cmvn import neutral_cmvn_stats
from kaldi_plugins.io import TableWriter, read_features
from kaldi_plugins.io.kaldi.data_lists import FEATURE_LISTS, DataLists
from kaldi_plugins.io.text import read_map
from kaldi_plugins.options import Options, option
from kaldi_plugins.stages.runner.feature_record import made_by_stage, made_from_audio, record

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class GatherOptions(Options):
    neutral_cmvn: bool = option(False, "Write a cmvn.scp under which Kaldi's apply-cmvn changes nothing")
    frame_shift: float | None = option(None, "Frame shift in milliseconds, for the file frame_shift")
    kind: str | None = option(None, "If the command computes features from audio, their kind, such as mfcc")
    write_utt2num_frames: bool = option(True, "Write utt2num_frames")


def gather_features(
    pieces_dir: Path,
    archive_prefix: Path,
    src_data: Path,
    dst_data: Path,
    options: GatherOptions,
    command: Sequence[str] = (),
) -> None:
    source, prefix = DataLists.read(src_data), archive_prefix.absolute()
    moves = {path: Path(f"{prefix}{path.suffixes[0]}.ark") for path in pieces_dir.glob("feats.*.ark")}
    if not moves:
        raise InputError(f"{pieces_dir} has no feats.N.ark")
    lists = {name: entries for name, entries in source.lists.items() if name not in FEATURE_LISTS}
    lists |= _gathered_lists(pieces_dir, moves)
    if not lists["feats.scp"]:
        raise InputError(f"all utterances of {src_data} were skipped; the jobs' logs say why")
    if strays := lists["feats.scp"].keys() - source.utt2spk.keys():
        raise InputError(f"{src_data / 'utt2spk'} gives no speaker for '{min(strays)}'")
    _, first = next(entry for piece in moves for entry in read_features(f"ark:{piece}"))
    made, files, frame_shift = None, dict(source.files), options.frame_shift
    if command and options.kind:
        made = made_from_audio(command, options.kind, first.shape[1])
        frame_shift = made.frame_shift
    elif command:
        made = made_by_stage(command, first.shape[1], normalised=options.neutral_cmvn)
    if frame_shift:
        files["frame_shift"] = f"{frame_shift / 1000:g}\n".encode()
    if not options.write_utt2num_frames:
        lists.pop("utt2num_frames", None)

    in_place = dst_data.exists() and dst_data.samefile(src_data)
    if dropped := source.utt2spk.keys() - lists["feats.scp"].keys():
        _log.warning(
            "%d utterances have no features and are left out, such as %s", len(dropped), min(dropped)
        )
    if in_place and (dropped or "feats.scp" in source.lists):
        source.write_as_backup(dst_data)
    result = DataLists(lists, files).subset(lists["feats.scp"])
    if not in_place:
        result.back_up_what_it_replaces(dst_data)

    # From here until the new lists stand, the old ones would point into the wrong archives.
    for name in "feats.scp", "cmvn.scp":
        (dst_data / name).unlink(missing_ok=True)
    if options.neutral_cmvn:
        with TableWriter(f"ark:{prefix}.cmvn.ark", double=True) as writer:
            offset = writer.write("neutral", neutral_cmvn_stats(first.shape[1]))
        result.lists["cmvn.scp"] = dict.fromkeys(result.utt2spk.values(), f"{prefix}.cmvn.ark:{offset}")
    for piece, archive in moves.items():
        piece.replace(archive)
    if made:
        record(made, list(moves.values()), dst_data)
    result.write(dst_data)
    shutil.rmtree(pieces_dir)


def _gathered_lists(pieces_dir: Path, moves: dict[Path, Path]) -> dict[str, dict[str, str]]:
    lists = {
        "feats.scp": {
            key: f"{archive}:{place.rpartition(':')[2]}"
            for piece, archive in moves.items()
            for key, place in read_map(piece.with_suffix(".scp")).items()
        }
    }
    for name in "utt2num_frames", "utt2dur":
        for path in pieces_dir.glob(f"{name}.*"):
            lists.setdefault(name, {}).update(read_map(path))
    return lists

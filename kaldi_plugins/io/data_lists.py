"""The lists of an existing data directory, to be subset, split and written again in step with each other."""

import logging
from collections.abc import Collection
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.data_dir import write_spk2utt
from kaldi_plugins.io.streams import open_output
from kaldi_plugins.io.text import read_map, read_map_verbatim, split_fields, write_map

FEATURE_LISTS = ("feats.scp", "cmvn.scp", "utt2num_frames")
_COMPUTED_LISTS = (*FEATURE_LISTS, "utt2dur", "spk2warp")
_BY_UTTERANCE = ("utt2*", "text", "segments", "feats.scp", "vad.scp")
_BY_SPEAKER = ("spk2*", "cmvn.scp")
_BY_RECORDING = ("reco2*", "wav.scp")
_COPIED_WHOLE = ("frame_shift", "stm", "glm")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DataLists:
    lists: dict[str, dict[str, str]]
    """By file name. ``spk2utt`` is not among them, since it follows from ``utt2spk``."""
    files: dict[str, bytes]

    @classmethod
    def read(cls, directory: Path) -> "DataLists":
        if not (directory / "utt2spk").is_file():
            raise InputError(f"{directory} is not a data directory: it has no utt2spk")
        lists = {path.name: _read_list(path) for path in _list_files(directory)}
        for key, speaker in lists["utt2spk"].items():
            if len(split_fields(speaker)) != 1:
                raise InputError(f"{directory / 'utt2spk'}: '{key}' should have one speaker, not '{speaker}'")
        whole = [directory / name for name in _COPIED_WHOLE]
        return cls(lists, {path.name: path.read_bytes() for path in whole if path.is_file()})

    @property
    def utt2spk(self) -> dict[str, str]:
        return self.lists["utt2spk"]

    def with_audio(self, wav_scp: Path) -> "DataLists":
        """The same recordings from other files, without what was computed from the old ones."""
        audio = _read_list(wav_scp)
        if missing := self.lists.get("wav.scp", {}).keys() - audio.keys():
            raise InputError(f"{wav_scp} has no audio for '{min(missing)}'")
        kept = {name: each for name, each in self.lists.items() if name not in (*FEATURE_LISTS, "vad.scp")}
        return DataLists(kept | {"wav.scp": audio}, self.files)

    def subset(self, utterances: Collection[str]) -> "DataLists":
        kept = self.utt2spk.keys() & set(utterances)
        segments = self.lists.get("segments")
        recordings = kept if segments is None else {_first(segments[key]) for key in kept & segments.keys()}
        keys = {
            _BY_SPEAKER: {self.utt2spk[key] for key in kept},
            _BY_RECORDING: recordings,
            _BY_UTTERANCE: kept,
        }
        lists = {}
        for name, entries in self.lists.items():
            wanted = next(keys[kind] for kind in keys if any(map(Path(name).match, kind)))
            lists[name] = {key: entries[key] for key in wanted if key in entries}
        return DataLists(lists, self.files)

    def split(self, count: int, *, by_speaker: bool) -> list["DataLists"]:
        """At most ``count`` runs of about the same number of utterances, none empty."""
        order = sorted(self.utt2spk, key=lambda key: (self.utt2spk[key], key))
        units = [list(keys) for _, keys in groupby(order, self.utt2spk.get if by_speaker else None)]
        count = min(count, len(units))
        pieces: list[list[str]] = []
        taken = 0
        for index, unit in enumerate(units):
            is_due = taken * count >= len(pieces) * len(order) or len(units) - index == count - len(pieces)
            if is_due:
                pieces.append([])
            pieces[-1] += unit
            taken += len(unit)
        return [self.subset(piece) for piece in pieces]

    def back_up_what_it_replaces(self, directory: Path) -> None:
        """Keep in ``.backup`` those of the directory's lists from which ``write`` would take entries."""
        losing = [
            path
            for path in _list_files(directory)
            if path.name not in _COMPUTED_LISTS and not self._covers(path)
        ]
        if losing:
            (directory / ".backup").mkdir(exist_ok=True)
            for path in losing:
                with open_output(directory / ".backup" / path.name) as stream:
                    stream.write(path.read_bytes())
            names = ", ".join(path.name for path in losing)
            _log.warning("%s held other data; its %s are kept in its .backup", directory, names)

    def _covers(self, path: Path) -> bool:
        try:
            return _read_list(path).items() <= self.lists.get(path.name, {}).items()
        except InputError:
            return False

    def write(self, directory: Path) -> None:
        """Sorted. Lists that the directory had and these lack are removed, since they would be stale."""
        if not self.utt2spk:
            raise InputError(f"{directory} would have no utterances")
        directory.mkdir(parents=True, exist_ok=True)
        with all_or_nothing():
            for name, entries in self.lists.items():
                write_map(directory / name, entries)
            write_spk2utt(directory, self.utt2spk)
            for name, contents in self.files.items():
                with open_output(directory / name) as stream:
                    stream.write(contents)
        for path in _list_files(directory):
            if path.name not in self.lists:
                path.unlink()


def _read_list(path: Path) -> dict[str, str]:
    """Words and paths keep their bytes: we may overwrite the only copy, and only guess at its code page."""
    return read_map_verbatim(path) if path.name == "text" or path.suffix == ".scp" else read_map(path)


def _list_files(directory: Path) -> list[Path]:
    """Names with an ending, such as ``utt2spk.bak``, are the user's own."""
    patterns = *_BY_UTTERANCE, *_BY_SPEAKER, *_BY_RECORDING
    paths = [path for pattern in patterns for path in sorted(directory.glob(pattern)) if path.is_file()]
    return [path for path in paths if path.name != "spk2utt" and (not path.suffix or path.name in patterns)]


def _first(text: str) -> str:
    return "".join(split_fields(text)[:1])

"""The lists of an existing data directory, to be subset, split and written again in step with each other."""

import itertools
import logging
import math
import os
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from io import BufferedReader, BytesIO
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import all_or_nothing, move_on_success, remove_on_success
from kaldi_plugins.io.encodings import decode_text, narrowed
from kaldi_plugins.io.kaldi.data_dir import write_spk2utt
from kaldi_plugins.io.kaldi.wav_scp import file_entry
from kaldi_plugins.io.protection import protect
from kaldi_plugins.io.streams import open_output
from kaldi_plugins.io.text import parse_float, read_map, read_map_verbatim, split_fields, write_map
from kaldi_plugins.options import is_number

FEATURE_LISTS = ("feats.scp", "cmvn.scp", "utt2num_frames")
_COMPUTED_LISTS = (*FEATURE_LISTS, "utt2dur", "reco2dur", "spk2warp", "frame_shift")
_BY_UTTERANCE = ("utt2*", "text", "segments", "feats.scp", "vad.scp")
_BY_SPEAKER = ("spk2*", "cmvn.scp")
_BY_RECORDING = ("reco2*", "wav.scp")
_COPIED_WHOLE = ("frame_shift", "stm", "glm", "ctm", "uem", "rttm")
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
        return cls(lists, {path.name: path.read_bytes() for path in _whole_files(directory)})

    @property
    def utt2spk(self) -> dict[str, str]:
        return self.lists["utt2spk"]

    def with_audio(self, wav_scp: Path, folder: Path | None = None) -> "DataLists":
        """The same recordings from other files, without what was computed from the old ones.

        With a ``folder``, the files move there when the enclosing ``all_or_nothing`` succeeds.
        """
        audio = _read_list(wav_scp)
        if missing := self.lists.get("wav.scp", {}).keys() - audio.keys():
            raise InputError(f"{wav_scp} has no audio for '{min(missing)}'")
        if folder:
            for entry in self.lists.get("wav.scp", {}).values():
                protect(entry)
            for key, path in audio.items():
                move_on_success(Path(path), target := folder / os.path.basename(path))
                audio[key] = file_entry(target)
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

    def fold(self, index: int, count: int) -> set[str]:
        """The utterances of every ``count``-th person from ``index`` on.

        A person is a speaker in each condition, and any other speaker who has a copy of one of their
        utterances, which ``utt2uniq`` tells.
        """
        conditions, originals = self.lists.get("utt2cond", {}), self.lists.get("utt2uniq", {})
        speakers = {key: name.removeprefix(f"{conditions.get(key)}-") for key, name in self.utt2spk.items()}
        same_as: dict[str, str] = {}

        def person(speaker: str) -> str:
            while speaker in same_as:
                speaker = same_as[speaker]
            return speaker

        first_speaker: dict[str, str] = {}
        for key, speaker in speakers.items():
            other = first_speaker.setdefault(originals.get(key, key), speaker)
            first, second = sorted([person(speaker), person(other)])
            if first != second:
                same_as[second] = first
        people = sorted(set(map(person, speakers.values())))
        chosen = set(people[index::count])
        return {key for key, speaker in speakers.items() if person(speaker) in chosen}

    def without(self, utterances: Collection[str]) -> "DataLists":
        """Unlike ``subset``, this also takes their lines from ``stm``, so that they are not scored."""
        rest = self.subset(self.utt2spk.keys() - set(utterances))
        if "stm" not in self.files or not utterances:
            return rest
        before, after = self._stretches(), rest._stretches()

        def is_kept(line: bytes) -> bool:
            fields = split_fields(decode_text(line))
            if len(fields) < 5 or not all(map(is_number, fields[3:5])):
                return True
            middle = (parse_float(fields[3]) + parse_float(fields[4])) / 2
            place = (fields[0], fields[1]) if (fields[0], fields[1]) in before else (fields[0], None)
            was_in, is_in = (
                any(start <= middle <= end for start, end in each.get(place, ())) for each in (before, after)
            )
            return is_in or place not in before or (place in after and not was_in)

        lines = narrowed(BufferedReader(BytesIO(self.files["stm"]))).read().splitlines(keepends=True)
        stm = b"".join(line for line in lines if is_kept(line))
        return DataLists(rest.lists, self.files | {"stm": stm})

    def _stretches(self) -> dict[tuple[str, str | None], list[tuple[float, float]]]:
        """The utterances' times, by the file and channel that an STM knows their recording as."""
        stretches = defaultdict(list)
        for key in self.utt2spk:
            segment = split_fields(self.lists.get("segments", {}).get(key, ""))
            recording, start, end = segment[:3] if len(segment) >= 3 else (key, "0", "-1")
            file, *channel = split_fields(
                self.lists.get("reco2file_and_channel", {}).get(recording) or recording
            )
            last = math.inf if parse_float(end) == -1 else parse_float(end)
            stretches[file, channel[0] if channel else None].append((parse_float(start), last))
        return dict(stretches)

    def split(self, count: int, *, by_speaker: bool) -> list["DataLists"]:
        """At most ``count`` runs of about the same number of utterances, none empty."""
        order = sorted(self.utt2spk, key=lambda key: (self.utt2spk[key], key))
        units = [list(keys) for _, keys in itertools.groupby(order, self.utt2spk.get if by_speaker else None)]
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
        if names := back_up(self._losing(directory)):
            _log.warning("%s held other data; its %s are kept in its .backup", directory, ", ".join(names))

    def write_as_backup(self, directory: Path) -> None:
        """Into the directory's ``.backup``, where other data that it holds stays under numbered names."""
        back_up(self._losing(directory / ".backup"), in_place=True)
        self.write(directory / ".backup")

    def _losing(self, directory: Path) -> list[Path]:
        paths = _list_files(directory) + _whole_files(directory)
        return [path for path in paths if path.name not in _COMPUTED_LISTS and not self._covers(path)]

    def _covers(self, path: Path) -> bool:
        if path.name in _COPIED_WHOLE:
            return self.files.get(path.name) == path.read_bytes()
        return covers(self.lists.get(path.name, {}), path)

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
        for path in _list_files(directory) + _whole_files(directory):
            if path.name not in self.lists and path.name not in self.files:
                remove_on_success(path)


def covers(entries: Mapping[str, str], path: Path) -> bool:
    """Whether nothing is lost if these entries replace that list."""
    try:
        return _read_list(path).items() <= entries.items()
    except InputError:
        return False


def back_up(paths: Sequence[Path], *, in_place: bool = False) -> list[str]:
    """Copy lists to the ``.backup`` beside them, or that they are in. An earlier copy is never replaced."""
    for path in paths:
        folder, contents = path.parent if in_place else path.parent / ".backup", path.read_bytes()
        folder.mkdir(exist_ok=True)
        copies = (folder / f"{path.name}{f'.{n}' if n else ''}" for n in itertools.count(int(in_place)))
        copy = next(each for each in copies if not each.exists() or each.read_bytes() == contents)
        with open_output(copy) as stream:
            stream.write(contents)
    return [path.name for path in paths]


def _whole_files(directory: Path) -> list[Path]:
    return [directory / name for name in _COPIED_WHOLE if (directory / name).is_file()]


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

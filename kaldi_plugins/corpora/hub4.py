"""Finds the shows of a copy of HUB-4 1995 or 1996."""

import logging
import os
import shlex
from collections.abc import Iterable
from pathlib import Path

from kaldi_plugins.corpora.hub4_1995 import read_thesis_labels, read_transcript
from kaldi_plugins.corpora.hub4_1996 import read_episode, read_speakers
from kaldi_plugins.corpora.shows import Show
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.recording import open_recording
from kaldi_plugins.io.streams import open_input

_PARTS_1995 = {"train": "train", "devtst": "dev", "evltst": "test"}
_HELD_OUT_SHARE = 0.05
_log = logging.getLogger(__name__)


class Hub4:
    """The corpus under a folder, at any depth and in any letter case."""

    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise InputError(f"--corpus={root} is not a folder")
        self.root = root
        self._files = sorted(
            Path(top, name) for top, _, names in os.walk(root, followlinks=True) for name in names
        )
        self._audio = self._with_ending(".wav", ".sph")
        if any(path.parent.name.lower() in ("devtst", "evltst") for path in self._audio):
            self.year = 1995
        elif self._audio and self._episodes():
            self.year = 1996
        else:
            raise InputError(
                f"{root} holds neither HUB-4 1995 (csr95/h4/{{train,devtst,evltst}}) nor HUB-4 1996 "
                "(data/*.sph and hub4_eng_train_trans)"
            )

    def shows(self) -> dict[str, list[Show]]:
        """Those of ``train``, ``dev`` and ``test``."""
        parts = self._shows_1995() if self.year == 1995 else self._shows_1996()
        for name, shows in parts.items():
            if not shows:
                raise InputError(f"{self.root} has no show with audio and a transcript for the {name} set")
        return parts

    def _shows_1995(self) -> dict[str, list[Show]]:
        parts: dict[str, list[Show]] = {name: [] for name in _PARTS_1995.values()}
        texts, thesis = ({_key(path): path for path in self._with_ending(end)} for end in (".txt", ".lab"))
        for audio in self._audio:
            key, part = _key(audio), _PARTS_1995.get(audio.parent.name.lower())
            if part and key in thesis:
                turns, labels = read_thesis_labels(thesis[key])
                transcribed = [(turn.start, turn.end) for turn in turns]
            elif part and key in texts:
                (turns, transcribed), labels = read_transcript(texts[key], _duration(audio)), []
            else:
                _log.warning("%s is in no set or has no transcript; it is left out", audio)
                continue
            parts[part].append(Show(key, _audio_entry(audio), turns, labels, _joined(transcribed)))
        return parts

    def _shows_1996(self) -> dict[str, list[Show]]:
        """These are all training data, so evenly spaced shows are held out."""
        sexes: dict[str, str] = {}
        for path in filter(_is_speaker_list, self._files):
            sexes |= read_speakers(path)
        if not sexes:
            _log.warning(
                "%s has no speaker list (speakers* or spkr*), so no speech can be labelled", self.root
            )
        audio, shows = {_key(path): path for path in self._audio}, []
        for path in self._episodes():
            if (key := _key(path)) in audio:
                turns, labels, transcribed = read_episode(path, sexes)
                shows.append(Show(key, _audio_entry(audio[key]), turns, labels, _joined(transcribed)))
            else:
                _log.warning("%s has no audio; it is left out", path)
        period = max(min(len(shows), round(1 / _HELD_OUT_SHARE)), 3)
        train = [show for index, show in enumerate(shows) if index % period < period - 2]
        return {"train": train, "dev": shows[period - 2 :: period], "test": shows[period - 1 :: period]}

    def _episodes(self) -> list[Path]:
        return [path for path in self._with_ending(".txt", ".sgml") if b"<episode" in _head(path).lower()]

    def _with_ending(self, *endings: str) -> list[Path]:
        return [path for path in self._files if path.suffix.lower() in endings and path.name[0] != "."]


def _key(path: Path) -> str:
    return "_".join(path.stem.lower().rstrip("_").split())


def _is_speaker_list(path: Path) -> bool:
    return path.name.lower().startswith(("speakers", "spkr"))


def _head(path: Path) -> bytes:
    with open_input(path) as stream:
        return stream.read(1024)


def _audio_entry(path: Path) -> str:
    """The header decides: the files of 1995 end in .wav, but are SPHERE."""
    if (head := _head(path)).startswith(b"NIST_1A") and b"shorten" in head:
        return f"sph2pipe -f wav -p {shlex.quote(str(path))} |"
    return str(path)


def _duration(path: Path) -> float:
    with open_recording(_audio_entry(path)) as recording:
        return recording.duration


def _joined(stretches: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start, end in sorted(stretches):
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(end, joined.pop()[1])
        joined.append((start, end))
    return joined

"""The open corpora as material for the shipped segmenter."""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import soundfile

from kaldi_plugins.arrays import FULL_SCALE, Floats
from kaldi_plugins.corpora.fsdd import TAKES
from kaldi_plugins.corpora.sounds import DEVELOPMENT_NOISES, MUSIC_TRACKS
from kaldi_plugins.corpora.sources import audio_files
from kaldi_plugins.features.resample import resample
from kaldi_plugins.segment.neural.features import RATE
from kaldi_plugins.segment.training.material import Group, Material, Song, Talker

_LONGEST_SECONDS = 150
_EVERY_UNHEARD = 12
_EVENT_SECONDS = 6
_SUNG_TRACK = "Karissa_Hobbs"
_TUNEFUL_NOISES = ("carousel", "church", "temple", "singing-bowl", "wind-chimes", "tuning-radio")


def load_material() -> Material:
    unheard = unheard_readers()
    readers = [path for path in audio_files("librispeech/speakers") if path not in unheard]
    digits = [path for path in audio_files("fsdd") if int(path.stem.rpartition("_")[2]) in TAKES["train"]]
    at_home = [path for path in audio_files("home-speech") if not is_kept_for_measuring(path)]
    tracks = [path for path in audio_files("music") if path.name != MUSIC_TRACKS[-1]]  # hub4's test plays it
    effects = [*map(load_mono, audio_files("effects"))]
    ambient = [path for path in audio_files("noise") if path.stem in DEVELOPMENT_NOISES]
    ambient += audio_files("training-noise")
    return Material(
        readers=_talkers(readers, lambda path: path.stem),
        spellers=_talkers(audio_files("an4/wav/an4_clstk"), lambda path: path.parent.name),
        others=[
            *_talkers(audio_files("fleurs"), lambda path: path.stem),
            *_talkers(at_home, lambda path: path.parent.parent.name + path.stem[-1:].translate(_THREE_WAYS)),
            *(t._replace(is_narrow=True) for t in _talkers(digits, lambda path: path.stem.split("_")[1])),
        ],
        music=[
            _group(5, audio_files("training-music/supertuxkart")),
            _group(2.5, audio_files("training-music/hyperrogue")),
            _group(1.5, audio_files("training-music/singularity")),
            _group(1, audio_files("training-music/muldjord")),
            _group(1, audio_files("training-music/sonic-pi")),
            _group(1.5, audio_files("ringtones/ringtones")),
            _group(1.5, [path for path in tracks if _SUNG_TRACK not in path.name]),
            _group(0.3, [path for path in ambient if path.stem in _TUNEFUL_NOISES]),
        ],
        noise=[
            _group(6, [path for path in ambient if path.stem not in _TUNEFUL_NOISES]),
            _group(0.6, [path for path in ambient if path.stem == "cafe"]),
            Group(2, [each for each in effects if len(each) > _EVENT_SECONDS * RATE]),
        ],
        events=[each for each in effects if len(each) <= _EVENT_SECONDS * RATE]
        + [*map(load_mono, audio_files("ringtones/notifications"))],
        songs=[
            Song(load_mono(path, None), sung_lines(path))
            for path in [*audio_files("songs"), *(path for path in tracks if _SUNG_TRACK in path.name)]
        ],
    )


# The home recordings name no speakers, so each folder is dealt out to three.
_THREE_WAYS = str.maketrans("0123456789abcdef", "0120120120120120")


def unheard_readers() -> list[Path]:
    """Those who are kept for measuring."""
    return audio_files("librispeech/speakers")[::_EVERY_UNHEARD]


def is_kept_for_measuring(path: Path) -> bool:
    """The Spanish home recordings."""
    return path.parent.name == "es"


def load_mono(path: Path, longest: float | None = _LONGEST_SECONDS) -> Floats:
    """The mean of the channels, at the networks' rate."""
    with soundfile.SoundFile(path) as file:
        samples = file.read(round(longest * file.samplerate) if longest else -1, "float32", always_2d=True)
        return resample(
            samples @ np.full(file.channels, FULL_SCALE / file.channels, np.float32), file.samplerate, RATE
        )


def sung_lines(song: Path) -> list[tuple[float, float]] | None:
    """From JamendoLyrics' table beside the song, or from UltraStar's notes."""
    if (table := song.with_suffix(".csv")).exists():
        rows = csv.DictReader(table.read_text("utf-8").splitlines())
        return [(float(row["start_time"]), float(row["end_time"])) for row in rows]
    if not (notes := song.with_name("song.txt")).exists():
        return None
    lines = notes.read_text("latin-1").splitlines()
    head = dict(line[1:].replace(",", ".").split(":", 1) for line in lines if line.startswith("#"))
    beat, first = 15 / float(head["BPM"]), float(head["GAP"]) / 1000
    beats = (map(int, line.split()[1:3]) for line in lines if line[:1] in (":", "*", "F"))
    return [(first + start * beat, first + (start + length) * beat) for start, length in beats]


def _talkers(paths: Iterable[Path], name_of: Callable[[Path], str]) -> list[Talker]:
    clips = defaultdict(list)
    for path in paths:
        clips[name_of(path)].append(load_mono(path))
    return [Talker(own) for own in clips.values()]


def _group(weight: float, paths: Iterable[Path]) -> Group:
    return Group(weight, [*map(load_mono, paths)])

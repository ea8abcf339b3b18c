"""Simulated microphones in a noisy room, and the YAML file that describes them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.channels import Response, equalise, gain_db
from kaldi_plugins.augment.draws import any_of, seeded
from kaldi_plugins.augment.levels import without_clipping
from kaldi_plugins.augment.noise import mix, random_excerpt
from kaldi_plugins.augment.rooms import polack_rir, reverberate
from kaldi_plugins.corpora.speech import audio_of
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.kaldi.data_dir import Utterance
from kaldi_plugins.io.resources import shipped
from kaldi_plugins.io.yaml_files import read_yaml

_NAME = re.compile(r"[A-Za-z0-9_]+")
_RANGES = {"rt60": (0, 10), "direct_to_reverberant": (-60, 60), "snr": (-60, 120)}


@dataclass(frozen=True)
class Microphone:
    name: str
    response: Response = ()
    rt60: float = 0
    direct_to_reverberant: float = 0
    snr: float | None = None

    def log_gain(self, frequencies: ArrayLike) -> Floats:
        """The true channel at frequencies in Hz, as the natural log of its power gain.

        The room has unit energy, so over a mel band it adds nothing on average.
        """
        return gain_db(self.response or ((0, 0),), np.asarray(frequencies, float)) * (math.log(10) / 10)

    def record(self, utterance: Utterance, noises: Sequence[Floats]) -> Utterance:
        """The utterance as this microphone hears it. Each speaker has their own place in the room."""
        if self == Microphone(self.name):
            return utterance
        audio = audio_of(utterance)
        samples, rate = audio.samples, audio.rate
        if self.rt60:
            place = seeded("room", self.name, utterance.speaker)
            samples = reverberate(samples, polack_rir(self.rt60, self.direct_to_reverberant, rate, place))
        samples = self._equalised(samples, rate)
        if self.snr is not None:
            random = seeded("room noise", self.name, utterance.key)
            noise = random_excerpt(any_of(noises, random), len(samples), random)
            with blame(utterance.key):
                samples = mix(samples, self._equalised(noise, rate), self.snr, rate)
        return replace(utterance, audio=Waveform(without_clipping(samples), rate))

    def _equalised(self, samples: Floats, rate: int) -> Floats:
        return equalise(samples, self.response, rate) if self.response else samples


@dataclass(frozen=True)
class Room:
    microphones: dict[str, Microphone]
    noises: dict[str, list[str]]
    """The names of the recordings for ``dev`` and for ``test``."""


def read_microphones(path: Path | None = None) -> Room:
    """Read a file like ``egs/an4/conf/microphones.yaml``, which is the default."""
    path = path or shipped("egs", "an4", "conf", "microphones.yaml")
    document = read_yaml(path)
    with blame(str(path)):
        document = _mapping(document, "the file", ["noises", "microphones"])
        microphones = _mapping(document.get("microphones"), "microphones")
        if not microphones:
            raise InputError("it has no microphones")
        return Room(
            {name: _microphone(name, settings) for name, settings in microphones.items()},
            _noises(document.get("noises")),
        )


def _mapping(value: Any, what: str, keys: Sequence[str] = ()) -> dict[Any, Any]:
    if not isinstance(value, dict | None):
        raise InputError(f"{what} must be a mapping of 'key: value' lines")
    for key in value or {}:
        if keys and key not in keys:
            raise InputError(f"{what} has the unknown key '{key}'; its keys are {', '.join(keys)}")
    return value or {}


def _noises(value: Any) -> dict[str, list[str]]:
    noises = _mapping(value, "noises", ["dev", "test"])
    for part in "dev", "test":
        names = noises.get(part)
        if not isinstance(names, list) or not names or not all(isinstance(name, str) for name in names):
            raise InputError(f"noises needs a list of names for {part}, as in '{part}: [cafe, road]'")
    if shared := sorted(set(noises["dev"]) & set(noises["test"])):
        raise InputError(
            f"the noise {shared[0]} is in both dev and test; tuning must not hear a test's noise"
        )
    return noises


def _microphone(name: Any, value: Any) -> Microphone:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f"'{name}' cannot name a microphone; use a word of letters, digits and _")
    settings = dict(_mapping(value, name, [field.name for field in fields(Microphone)[1:]]))
    with blame(name):
        for key, (low, high) in _RANGES.items():
            if key in settings and not _is_between(settings[key], low, high):
                raise InputError(f"{key} is '{settings[key]}', but must be a number from {low} to {high}")
        if ("rt60" in settings) != ("direct_to_reverberant" in settings):
            raise InputError("rt60 and direct_to_reverberant go together; give both or neither")
        if "response" in settings:
            settings["response"] = _response(settings["response"])
    return Microphone(name, **settings)


def _response(points: Any) -> Response:
    def is_point(point: Any) -> bool:
        is_pair = isinstance(point, list) and len(point) == 2
        return is_pair and _is_between(point[0], 0, math.inf) and _is_between(point[1], -120, 60)

    if not isinstance(points, list) or not all(map(is_point, points)):
        raise InputError("response must be a list of [Hz, dB] pairs, with gains from -120 to 60")
    if any(low[0] >= high[0] for low, high in pairwise(points)):
        raise InputError("the frequencies of response must rise")
    return tuple((hz, gain) for hz, gain in points)


def _is_between(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and low <= value <= high

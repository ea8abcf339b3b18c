"""One utterance through a room, into noise, down a line and through a codec, in that order."""

import functools
import logging
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np

from kaldi_plugins.arrays import FULL_SCALE, Floats
from kaldi_plugins.augment.channels import TELEPHONE_RATE, telephone, through_codec
from kaldi_plugins.augment.draws import seeded
from kaldi_plugins.augment.image_method import Shoebox, circular_array, random_shoebox
from kaldi_plugins.augment.levels import active_level, at_unit_level, without_clipping
from kaldi_plugins.augment.noise import (
    add_noise,
    babble,
    excerpt,
    generate_noise,
    random_excerpt,
    random_start,
)
from kaldi_plugins.augment.options import AugmentOptions, Condition
from kaldi_plugins.augment.recordings import BABBLE, find_noises, find_rooms, read_channels
from kaldi_plugins.augment.rooms import Rir, convolve, measured_rir
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io import Waveform

Value = TypeVar("Value")

_CACHE_BYTES = 1 << 28
_CODECS = {"ulaw": "ULAW", "alaw": "ALAW", "gsm": "GSM610", "opus": "OPUS"}
_OPUS_RATES = (8000, 12000, 16000, 24000, 48000)
_BABBLE_TALKERS, _BABBLE_SECONDS, _BABBLE_UTTERANCES = 8, 30, 100
_SHORT_NOISE_SECONDS = 1
_SILENT_POWER = 1e-3  # of an excerpt, against its recording's
_TRIES = 20
_log = logging.getLogger(__name__)


class Augmenter:
    """``talkers`` gives the utterances that babble is made of, if it is asked for."""

    def __init__(self, options: AugmentOptions, talkers: Callable[[], Iterable[Waveform]] = tuple) -> None:
        self._options, self._talkers = options, talkers
        self._noises = find_noises(options.noise) if options.noise else {}
        self._is_simulated = options.rooms == "simulated"
        is_measured = options.rooms and not self._is_simulated
        self._measured = list(find_rooms(str(options.rooms)).items()) if is_measured else []
        self._noise = _Cache(self._load_noise, lambda noise: noise[0].nbytes)
        self._rir = _Cache(self._load_rir, lambda rir: rir.taps.nbytes)
        self._shoebox = functools.cache(self._draw_shoebox)

    def __call__(self, key: str, speech: Waveform, condition: Condition) -> Floats:
        return next(self.in_conditions(key, speech, [condition]))

    def in_conditions(
        self, key: str, speech: Waveform, conditions: Sequence[Condition], speaker: str | None = None
    ) -> Iterator[Floats]:
        """(microphones, samples) for each condition. The key decides the room and each noise's excerpt."""
        options, rate = self._options, speech.rate
        owner = speaker if speaker and options.draw_per == "speaker" else key
        room = int(seeded("room", options.seed, owner).integers(len(self._measured) or options.num_rooms))
        heard = self._through_line(self._in_room(speech, room), rate)
        level = active_level(heard[0], rate) if options.noise and heard[0].any() else None

        @functools.lru_cache(maxsize=1)  # conditions come noise by noise
        def noise_called(name: str) -> Floats:
            random = seeded("noise", options.seed, name, key)
            return self._through_line(self._noise_in_room(name, room, heard.shape[1], rate, random), rate)

        for _, name, snr in conditions:
            if name is None or snr is None or level is None:
                yield self._through_codec(without_clipping(heard), rate)
            else:
                noise = noise_called(name)
                yield self._through_codec(add_noise(heard, noise, level - snr, measured=noise[0]), rate)

    def _in_room(self, speech: Waveform, room: int) -> Floats:
        """With the power that the speech had, as ``wav-reverberate`` leaves it."""
        if not self._options.rooms:
            return speech.samples[None]
        heard = self._rir(room, 0, speech.rate).apply(speech.samples)
        return heard * np.float32(np.linalg.norm(speech.samples) / (np.linalg.norm(heard[0]) or 1))

    def _noise_in_room(
        self, name: str, room: int, length: int, rate: int, random: np.random.Generator
    ) -> Floats:
        options, (noise, power) = self._options, self._noise(name, rate)
        if self._is_simulated and options.noise_sources:
            heard = np.zeros((options.microphones, length), np.float32)
            for source in range(1, options.noise_sources + 1):
                taps = self._rir(room, source, rate).taps
                lead = taps.shape[1]  # the room is already full of noise when the utterance begins
                played = _audible_excerpt(noise, power, length, random, lead)[0]
                heard += convolve(played, taps)[:, lead : lead + length] / np.linalg.norm(taps[0])
            return heard
        if len(noise) == options.microphones:
            return _audible_excerpt(noise, power, length, random)
        apart = [_audible_excerpt(noise, power, length, random)[0] for _ in range(options.microphones)]
        return np.array([at_unit_level(each) for each in apart])

    def _through_line(self, channels: Floats, rate: int) -> Floats:
        if (line := self._options.line) == "none":
            return channels
        return np.array([telephone(each, rate, handset=line == "mirs") for each in channels])

    def _through_codec(self, channels: Floats, rate: int) -> Floats:
        if (codec := self._options.codec) == "none":
            return channels
        own = TELEPHONE_RATE if codec != "opus" else rate if rate in _OPUS_RATES else _OPUS_RATES[-1]
        sent = without_clipping(np.array([resample(each, rate, own) for each in channels])) / FULL_SCALE
        received = [resample(through_codec(each, own, _CODECS[codec]), own, rate) for each in sent]
        return without_clipping(FULL_SCALE * np.array(received)[:, : channels.shape[1]])

    def _load_noise(self, name: str, rate: int) -> tuple[Floats, float]:
        """(channels, samples), and the first channel's power."""
        if origin := self._noises[name]:
            has_sources = self._is_simulated and self._options.noise_sources
            with blame(f"the noise {name}"):
                noise = read_channels(origin, rate, 1 if has_sources else self._options.microphones)
            noise -= noise.mean(axis=1, keepdims=True)
            if (seconds := noise.shape[1] / rate) < _SHORT_NOISE_SECONDS:
                _log.warning("the noise %s lasts only %.2g s, and is played in a loop", name, seconds)
        else:
            noise = (self._babble(rate) if name == BABBLE else generate_noise(name, rate))[None]
        return noise, float(np.mean(np.square(noise[0])))

    def _babble(self, rate: int) -> Floats:
        length, random = _BABBLE_SECONDS * rate, seeded(BABBLE, self._options.seed)
        talks = (resample(each.samples[: 10 * each.rate], each.rate, rate) for each in self._talkers())
        audible = [at_unit_level(each - each.mean()) for each in talks if len(each) and np.ptp(each)]
        if not audible:
            raise InputError("there is no speech to make babble of")
        speech = np.concatenate(audible)
        return babble(lambda: random_excerpt(speech, length, random), _BABBLE_TALKERS, random)

    def _load_rir(self, room: int, source: int, rate: int) -> Rir:
        if self._is_simulated:
            return self._shoebox(room).rir(source, rate)
        (name, origin), microphones = self._measured[room], self._options.microphones
        with blame(f"the room {name}"):
            taps = read_channels(origin, rate, microphones)
            if len(taps) < microphones:
                raise InputError(
                    f"--microphones={microphones} needs as many channels, but it has {len(taps)}"
                )
            return measured_rir(taps, rate)

    def _draw_shoebox(self, room: int) -> Shoebox:
        options, random = self._options, seeded("shoebox", self._options.seed, room)
        rt60, distance = (random.uniform(*options.range_of(field)) for field in ("rt60", "distance"))
        array = circular_array(options.microphones, options.array_radius)
        return random_shoebox(rt60, distance, array, options.noise_sources, random)


def babble_talkers(keys: Sequence[str], seed: int) -> set[str]:
    """The utterances that babble is made of, from the sorted keys of a data directory."""
    return {keys[index] for index in seeded("talkers", seed).permutation(len(keys))[:_BABBLE_UTTERANCES]}


def _audible_excerpt(
    noise: Floats, power: float, length: int, random: np.random.Generator, lead: int = 0
) -> Floats:
    """(channels, lead + length). Scaling a pause in a recording up to an SNR would give hiss, or nothing."""
    for _ in range(_TRIES):
        start = random_start(noise[0], lead + length, random)
        part = np.array([excerpt(channel, start, lead + length) for channel in noise])
        if np.mean(np.square(part[0, lead:])) > _SILENT_POWER * power:
            return part
    start = (int(np.abs(noise[0]).argmax()) - lead - length // 2) % noise.shape[1]
    return np.array([excerpt(channel, start, lead + length) for channel in noise])


class _Cache(Generic[Value]):
    """Keeps what was last used, up to a number of bytes: a corpus of noise may not fit in memory."""

    def __init__(self, load: Callable[..., Value], size: Callable[[Value], int]) -> None:
        self._load, self._size, self._bytes = load, size, 0
        self._values: dict[Hashable, Value] = {}

    def __call__(self, *key: Hashable) -> Value:
        if (value := self._values.pop(key, None)) is None:
            value = self._load(*key)
            self._bytes += self._size(value)
            while self._bytes > _CACHE_BYTES and self._values:
                self._bytes -= self._size(self._values.pop(next(iter(self._values))))
        self._values[key] = value
        return value

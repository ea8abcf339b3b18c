"""Excerpts of speakers, augmented on their power spectra, which costs far less than on their samples."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.segment.neural.features import FRAME_SAMPLES, HZ, spectra_of
from kaldi_plugins.segment.speakers.features import BANDS, speaker_features, speaker_filters
from kaldi_plugins.segment.training.teacher import EXCERPT_SAMPLES

WARPS = (1.0, 0.9, 1.11)
"""With all its frequencies scaled, a speaker counts as another."""

_STEPS_A_NEPER = 8
_LEAST_FRAMES = 45
_LEAST_SNR_DB = 15
_TEACHER_EXCERPTS, _TEACHER_SPEAKERS = 2, 32
_SPECTRUM_SECONDS = 0.02
_PITCH_SPECTRA = 60
_FADING_SPECTRA = 5000
_CENTRES_HZ = HZ[speaker_filters(len(HZ)).argmax(axis=0)]
# Cosines over frequency that follow the formants, and not the harmonics of a voice below 400 Hz.
_ENVELOPE = np.linalg.qr(np.cos(np.pi * np.outer(HZ / HZ[-1], np.arange(32))))[0].astype(np.float32)


@dataclass(frozen=True)
class SpeakerData:
    log_spectra: NDArray[np.uint8]
    """(spectra, bins): one speaker after another, without pauses, in steps of 0.54 dB."""
    edges: Ints
    """Where each speaker's spectra begin, and the last one's end."""
    taught: Floats
    """(speakers, dimensions): the teacher's embeddings."""
    backgrounds: Floats
    """(spectra, BANDS): the mel power of noise and music."""

    @classmethod
    def of(
        cls,
        speakers: Iterable[Sequence[Floats]],
        backgrounds: Iterable[Floats],
        teacher: Callable[[Floats], Floats],
    ) -> "SpeakerData":
        """From each speaker's clips. Those with too little clear speech are left out."""
        joined = (np.concatenate([*map(_without_pauses, clips)]) for clips in speakers)
        usable = (each for each in joined if len(each) >= _LEAST_FRAMES * FRAME_SAMPLES)
        spectra, taught = [], []
        while group := list(islice(usable, _TEACHER_SPEAKERS)):
            spectra += [_quantised(spectra_of(each)) for each in group]
            starts = [
                np.linspace(0, len(each) - EXCERPT_SAMPLES, _TEACHER_EXCERPTS, dtype=int) for each in group
            ]
            excerpts = np.array(
                [
                    each[at : at + EXCERPT_SAMPLES]
                    for each, own in zip(group, starts, strict=True)
                    for at in own
                ]
            )
            taught.append(teacher(excerpts).reshape(len(group), _TEACHER_EXCERPTS, -1).mean(axis=1))
        mel = np.concatenate([spectra_of(each) @ speaker_filters(len(HZ)) for each in backgrounds])
        return cls(np.concatenate(spectra), np.cumsum([0, *map(len, spectra)]), np.concatenate(taught), mel)


class Excerpts:
    """Draws excerpts, each with its own pitch, room, background and channel."""

    def __init__(self, data: SpeakerData, random: np.random.Generator) -> None:
        self._edges, self._backgrounds, self._random = data.edges, data.backgrounds, random
        filters = np.hstack([speaker_filters(len(HZ), warp) for warp in WARPS])
        self._mel = np.empty((2, len(WARPS), len(data.log_spectra), BANDS), np.float32)
        for start in range(0, len(data.log_spectra), _PITCH_SPECTRA):
            logs = data.log_spectra[start : start + _PITCH_SPECTRA].astype(np.float32) / _STEPS_A_NEPER
            for mel, own in zip(
                self._mel, (logs, _pitch_shifted(logs, np.exp(random.normal(0, 0.12)))), strict=True
            ):
                mel[:, start : start + len(own)] = np.hsplit(np.exp(own) @ filters, len(WARPS))
        # The power of noise fluctuates, and less so in a wide band, which averages many bins.
        bins = np.linspace(1.2, 5, BANDS)
        self._fading = random.gamma(bins, 1 / bins, (_FADING_SPECTRA, BANDS)).astype(np.float32)

    def draw(self, speakers: Ints, warps: Ints, frames: int) -> Floats:
        """(excerpts, frames, features)."""
        random, count, span = self._random, len(speakers), np.arange(2 * frames)

        def some(chance: float) -> Ints:
            return np.flatnonzero(random.random(count) < chance)

        def stretches(rows: Floats, number: int) -> Floats:
            return rows[random.integers(len(rows) - len(span), size=(number, 1)) + span]

        def add(chosen: Ints, others: Floats, least_db: float, most_db: float) -> None:
            mel[chosen] += others * (
                _power(mel[chosen]) / _power(others) * _levels(len(chosen), least_db, most_db, random)
            )

        starts = random.integers(self._edges[speakers], self._edges[speakers + 1] - len(span) + 1)
        is_shifted = (random.random((count, 1)) < 0.4).astype(int)
        mel = self._mel[is_shifted, warps[:, None], starts[:, None] + span]
        add(chosen := some(0.1), mel[chosen - 1], 10, 25)  # somebody else talks too
        add(chosen := some(0.35), _tails(mel[chosen], random) * stretches(self._fading, len(chosen)), -5, 14)
        add(chosen := some(0.3), stretches(self._backgrounds, len(chosen)), 5, 30)
        add(
            chosen := some(0.5),
            stretches(self._fading, len(chosen)) * _responses(len(chosen), 9, random),
            12,
            40,
        )
        mel *= _responses(count, 2, random) * _band_limits(count, random)
        # The loudest moment nearby may be another speaker's.
        peak = mel[..., 4:].sum(axis=2, keepdims=True).max(axis=1, keepdims=True)
        return speaker_features(mel, peak * 10 ** (random.exponential(0.3, peak.shape).astype(np.float32)))


def _without_pauses(clip: Floats) -> Floats:
    frames = clip[: len(clip) // FRAME_SAMPLES * FRAME_SAMPLES].reshape(-1, FRAME_SAMPLES)
    if len(frames) < 3:
        return clip[:0]
    level = 10 * np.log10((frames[:, 1:] - 0.9 * frames[:, :-1]).var(axis=1) + 1e-3)
    floor, peak = np.percentile(level, [5, 95])
    is_loud = (level > max(peak - 25, floor + 8)) & (peak - floor > _LEAST_SNR_DB)
    return frames[np.convolve(is_loud, np.ones(3), "same") > 0].ravel()


def _quantised(spectra: Floats) -> NDArray[np.uint8]:
    steps = _STEPS_A_NEPER * np.log(spectra / spectra.max() + 1e-20) + 255
    return np.clip(np.rint(steps), 0, 255).astype(np.uint8)


def _pitch_shifted(log_spectra: Floats, factor: float) -> Floats:
    """The harmonics move and the formants stay: people vary their pitch more in talk than when they read."""
    envelope = log_spectra @ _ENVELOPE @ _ENVELOPE.T
    sources = np.minimum(np.rint(np.arange(len(HZ)) / factor).astype(int), len(HZ) - 1)
    return envelope + (log_spectra - envelope)[:, sources]


def _tails(mel: Floats, random: np.random.Generator) -> Floats:
    """Reverberation that decays exponentially, with a room's ripple over the narrow bands."""
    count, length, _ = mel.shape
    lags = np.arange(length, dtype=np.float32)[:, None] - np.arange(length, dtype=np.float32)
    rates = (np.log(1e-6) * _SPECTRUM_SECONDS / random.uniform(0.2, 0.9, (count, 1, 1))).astype(np.float32)
    ripple = random.lognormal(0, np.linspace(0.5, 0.15, BANDS), (count, 1, BANDS)).astype(np.float32)
    return (np.exp(np.maximum(rates * np.abs(lags), -25)) * (lags >= 0)) @ mel * ripple


def _responses(count: int, deviation_db: float, random: np.random.Generator) -> Floats:
    """(count, 1, BANDS): smooth random channel responses, as gains of power."""
    orders = np.arange(1, 9)
    terms = (
        random.normal(0, deviation_db, (count, 1, len(orders))) / np.sqrt(orders) * (1 + 0.6 * (orders == 1))
    )
    return (10 ** (terms @ np.cos(np.pi * np.outer(orders, np.linspace(0, 1, BANDS))) / 10)).astype(
        np.float32
    )


def _band_limits(count: int, random: np.random.Generator) -> Floats:
    """(count, 1, BANDS): a telephone's band now and then, and milder limits more often."""
    kind, shape = random.random((count, 1, 1)), (count, 1, 1)
    high = np.select(
        [kind < 0.22, kind < 0.28],
        [random.uniform(3300, 3950, shape), random.uniform(5000, 7500, shape)],
        1e5,
    )
    low = np.select(
        [kind < 0.14, kind > 0.8], [random.uniform(150, 350, shape), random.uniform(50, 200, shape)], 1
    )
    return (1 / (1 + (low / _CENTRES_HZ) ** 6 + np.minimum((_CENTRES_HZ / high) ** 50, 1e9))).astype(
        np.float32
    )


def _levels(count: int, least_db: float, most_db: float, random: np.random.Generator) -> Floats:
    """(count, 1, 1): powers so far below 1."""
    return (10 ** (-random.uniform(least_db, most_db, (count, 1, 1)) / 10)).astype(np.float32)


def _power(mel: Floats) -> Floats:
    return mel.mean(axis=(1, 2), keepdims=True) + 1e-9

"""What the segmenter measures in each frame, and the feature variants that are made of it."""

import functools
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from kaldi_plugins.arrays import Floats, Samples
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.framing import frame_blocks, power_spectrum, window_function
from kaldi_plugins.features.mel import mel_bank
from kaldi_plugins.features.options import FrameOptions, MelOptions
from kaldi_plugins.features.resample import resample

Variant: TypeAlias = Literal["mel", "stacked", "deltas", "context"]

FRAME_RATE = 100
FRAME_SECONDS = 0.016
LEAST_RATE = 4000
_TOP_RATE = 16000
_BANDS = 16
_CHUNK_SECONDS = 30
_MARGIN_SECONDS = 1
_CONTEXT_FRAMES = 51
# A window of 64 ms resolves the harmonics of voices and instruments, which are followed from 78 to 1875 Hz.
_FINE_SECONDS = 0.064
_FINE_BINS = slice(5, 121)
_PITCHES = np.geomspace(70, 350, 96)


class Measures(NamedTuple):
    """Arrays with a row for each frame."""

    mel: Floats
    """16 log-mel energies."""
    level: Floats
    """Power in dB re one 16-bit step."""
    crossings: Floats
    """The share of samples at which the sign changes."""
    steadiness: Floats
    """Correlations of the fine spectrum over 80 and 200 ms: of its strong partials, then of all."""
    voicing: Floats
    """How well the fine spectrum fits the best comb of harmonics."""
    pitch: Floats
    """The logarithm of that comb's frequency."""


def analysis_rate(rate: float) -> int:
    """The rate at which audio is measured: 16 kHz at most, with a whole number of samples to a frame."""
    if rate < LEAST_RATE:
        raise InputError(f"a sample rate of {rate:g} Hz is too low for speech; the least is {LEAST_RATE}")
    return min(int(rate) // 500 * 500, _TOP_RATE)


def measure_in_chunks(samples: Samples, rate: int, target_rate: int) -> Iterator[tuple[Measures, slice]]:
    """The measures of overlapping chunks, each with the rows that are its own. Memory stays flat."""
    frames = len(samples) * FRAME_RATE // rate
    for second in range(0, -(-frames // FRAME_RATE), _CHUNK_SECONDS):
        first = max(second - _MARGIN_SECONDS, 0)
        chunk = samples[first * rate : (second + _CHUNK_SECONDS + _MARGIN_SECONDS) * rate]
        stop = min((second + _CHUNK_SECONDS) * FRAME_RATE, frames)
        own = slice((second - first) * FRAME_RATE, stop - first * FRAME_RATE)
        yield measure(resample(chunk, rate, target_rate), target_rate), own


def measure(samples: Floats, rate: int) -> Measures:
    """Frame t is centred on (t + 0.5) / FRAME_RATE seconds. ``rate`` comes from ``analysis_rate``."""
    options, bank, floor = _mel_analysis(rate)
    blocks = [(power_spectrum(frames) @ bank, energy) for frames, energy in frame_blocks(samples, options)]
    mel, energy = map(np.concatenate, zip(*blocks, strict=True))
    steps = np.resize(samples, (len(mel), rate // FRAME_RATE))
    negative = steps < steps.mean(axis=1, keepdims=True)
    crossings = (negative[:, 1:] != negative[:, :-1]).mean(axis=1, dtype=np.float32)
    level = 10 * np.log10(1 + energy / options.window_samples)
    fine = (rows.repeat(2, axis=0)[: len(mel)] for rows in _fine_measures(samples, rate))
    return Measures(np.log(mel + floor), level, crossings, *fine)


def expand(measures: Measures, variant: Variant) -> Floats:
    """The features before LDA: the thesis's three variants, or its best with half a second of context."""
    mel = measures.mel
    if variant == "mel":
        return mel
    if variant == "stacked":
        columns = [_shifted(mel, lag) for lag in (-4, -2, 2, 4)]
    else:
        columns = [_shifted(mel, lag) - _shifted(mel, -lag) for lag in (2, 4, 8)]
    if variant == "context":
        columns += _context(measures, change=columns[0])
    return np.column_stack([mel, *columns, measures.level / 4, 10 * measures.crossings])


def moving_mean(values: Floats, frames: int) -> Floats:
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(values, frames, axis=0, mode="reflect")


def _context(measures: Measures, change: Floats) -> list[Floats]:
    """The floor between syllables shows the background, the peaks the channel, and the pitch the sex."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    smooth = moving_mean(measures.mel, 5)
    weight = np.maximum(measures.voicing, 0.05).astype(np.float64) ** 6
    pitch = moving_mean(weight * measures.pitch, _CONTEXT_FRAMES) / moving_mean(weight, _CONTEXT_FRAMES)
    fine = np.column_stack((measures.steadiness, measures.voicing))
    return [
        minimum_filter1d(smooth, _CONTEXT_FRAMES, axis=0),
        maximum_filter1d(smooth, _CONTEXT_FRAMES, axis=0),
        np.log(moving_mean(np.abs(change), _CONTEXT_FRAMES) + 0.1),
        10 * moving_mean(fine, _CONTEXT_FRAMES),
        5 * pitch.astype(np.float32),
    ]


def _fine_measures(samples: Floats, rate: int) -> list[Floats]:
    """Steadiness, voicing and pitch, for every second frame."""
    options, detrend, combs = _fine_analysis(rate)
    blocks = frame_blocks(np.pad(samples, (0, options.shift_samples)), options)
    power = np.concatenate([power_spectrum(frames)[:, _FINE_BINS] for frames, _ in blocks])
    magnitude = np.sqrt(power + options.window_samples)
    ripples = [_unit_rows(spectrum @ detrend) for spectrum in (np.sqrt(magnitude), np.log(magnitude))]
    steadiness = [np.vecdot(_shifted(rows, lag), _shifted(rows, -lag)) for rows in ripples for lag in (2, 5)]
    fits = ripples[0] @ combs
    return [np.column_stack(steadiness), fits.max(axis=1), np.log(_PITCHES)[fits.argmax(axis=1)]]


@functools.cache
def _mel_analysis(rate: int) -> tuple[MelOptions, Floats, Floats]:
    """The options, the bank, and as a floor the mel energies of white noise one step strong."""
    options = MelOptions(
        sample_frequency=rate + 0.01,  # so that no size in samples is rounded down
        frame_length=1000 * FRAME_SECONDS,
        num_mel_bins=_BANDS,
        dither=0,
        preemphasis_coefficient=0,
        snip_edges=False,
    )
    bank = mel_bank(options)
    return options, bank, bank.sum(axis=0) * np.square(window_function(options)).sum()


@functools.cache
def _fine_analysis(rate: int) -> tuple[FrameOptions, Floats, Floats]:
    """The options, the matrix that takes away a spectrum's envelope, and a comb for each pitch."""
    options = FrameOptions(
        sample_frequency=rate + 0.01,
        frame_length=1000 * _FINE_SECONDS,
        frame_shift=2000 / FRAME_RATE,
        window_type="hanning",
        round_to_power_of_two=False,
        dither=0,
        preemphasis_coefficient=0,
        snip_edges=False,
    )
    hz = np.arange(_FINE_BINS.start, _FINE_BINS.stop) / _FINE_SECONDS
    smoothing = np.exp(-0.5 * ((hz[:, None] - hz) / 100) ** 2)
    detrend = np.eye(len(hz)) - smoothing / smoothing.sum(axis=0)
    combs = _unit_rows(np.cos(2 * np.pi * hz / _PITCHES[:, None]) / np.sqrt(hz)).T
    return options, detrend.astype(np.float32), combs.astype(np.float32)


def _unit_rows(rows: Floats) -> Floats:
    return rows / np.sqrt(np.vecdot(rows, rows) + 1e-3)[:, None]


def _shifted(rows: Floats, lag: int) -> Floats:
    return rows.take(np.arange(len(rows)) + lag, axis=0, mode="clip")

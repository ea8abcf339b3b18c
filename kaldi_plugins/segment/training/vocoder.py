"""A source-filter vocoder that makes read sentences sing, and says them in other ways.

Both go through it, so that a network cannot tell song from speech by the vocoder's sound.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter
from scipy.signal import find_peaks

from kaldi_plugins.arrays import Bools, Floats
from kaldi_plugins.augment.draws import any_of, log_uniform
from kaldi_plugins.features.framing import overlapping_frames
from kaldi_plugins.features.mel import hz_to_mel, mel_to_hz
from kaldi_plugins.segment.neural.features import RATE

STEP = 128
_STEP_RATE = RATE // STEP
_SIZE = 4 * STEP
_PITCH_SIZE = 1024
_LAGS = np.arange(RATE // 420, RATE // 65)
_POINTS = mel_to_hz(np.linspace(0, hz_to_mel(RATE / 2), 56))
_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 3, 5, 7, 10))


class Voice(NamedTuple):
    """A row every ``STEP`` samples."""

    envelope: Floats
    """Log amplitudes at ``_POINTS``."""
    pitch: Floats
    """In semitones over 1 Hz, carried on through what is unvoiced."""
    voicing: Floats
    """From 0 to 1."""
    level: Floats
    """In dB under the loud parts."""


def analyse(samples: Floats) -> Voice:
    frames = overlapping_frames(np.pad(samples, 320), 640, STEP)
    window = np.hanning(640).astype(np.float32)
    power = np.abs(rfft(frames * window, _PITCH_SIZE)) ** 2 + 1
    hz = np.fft.rfftfreq(_PITCH_SIZE, 1 / RATE)
    correlation = irfft(power**0.7 * ((hz > 60) & (hz < 1500)))
    of_window = irfft(np.abs(rfft(window, _PITCH_SIZE)) ** 2)
    fit = correlation[:, _LAGS] / correlation[:, :1] / (of_window[_LAGS] / of_window[0]) ** 0.7
    level = 10 * np.log10(power[:, 6:].sum(axis=1))
    level -= np.percentile(level, 95)
    voiced = median_filter((fit.max(axis=1) > 0.5) & (level > -28), 5)
    voiced[level.argmax()] = True
    pitches = 12 * np.log2(RATE / _LAGS)
    usual = np.median(pitches[fit.argmax(axis=1)][voiced])
    best = pitches[(fit - 0.002 * (pitches - usual) ** 2).argmax(axis=1)]
    pitch = np.interp(np.arange(len(best)), np.flatnonzero(voiced), median_filter(best[voiced], 5))
    return Voice(
        np.log(power @ _tables()[0]) / 2,
        gaussian_filter1d(pitch, 1),
        gaussian_filter1d(voiced.astype(np.float32), 1),
        level,
    )


def speak(voice: Voice, steps: int, random: np.random.Generator) -> tuple[Floats, Bools]:
    """At another pace, pitch and liveliness, and with hesitations. Also which steps are not pauses."""
    pace = log_uniform(0.7, 1.3, random) * np.exp(0.2 * _wander(len(voice.pitch), 30, random))
    for start in random.integers(len(pace), size=random.poisson(1.2)):
        pace[start : start + 12] *= 1 + random.uniform(1, 3) * voice.voicing[start : start + 12]
    places = _places(pace, steps, random)
    usual = np.median(voice.pitch)
    pitch = (
        usual + random.uniform(-3, 10) + log_uniform(0.6, 2.2, random) * (_at(voice.pitch, places) - usual)
    )
    pitch += 0.2 * _wander(steps, 2, random)
    voicing = _at(voice.voicing, places) * (random.random() > 0.03)  # some whisper
    samples = _synthesise(_at(voice.envelope, places), [pitch], voicing, random)
    return samples, _at(voice.level, places) > -30


def sing(voice: Voice, steps: int, random: np.random.Generator) -> tuple[Floats, Bools]:
    """With drawn-out vowels, on the notes of a scale. Also which steps are not pauses."""
    level = gaussian_filter1d(voice.level, 2)
    onsets = find_peaks(-level, prominence=random.uniform(2, 6), distance=14)[0]
    syllable = np.searchsorted(onsets, np.arange(len(level)))
    holds = log_uniform(0.35, 2.5, random) * random.lognormal(0, 0.7, len(onsets) + 1)
    holds *= np.where(random.random(len(holds)) < 0.13, 4, 1)
    is_nucleus = level > maximum_filter1d(level, 17) - 5
    pace = 1 + np.minimum(holds, 12)[syllable] * gaussian_filter1d(voice.voicing * is_nucleus, 1)
    places = _places(pace, steps, random)

    changes = np.diff(syllable[places.astype(int)], prepend=-1) != 0
    note = np.cumsum(changes | (random.random(steps) < random.uniform(0, 1) / _STEP_RATE)) - 1
    degrees = np.cumsum(random.choice([-3, -2, -1, -1, 0, 0, 0, 1, 1, 2, 3], note[-1] + 1))
    degrees = np.abs((degrees + 4) % 16 - 8) - 4  # folded into the singer's range
    age = (np.arange(steps) - np.searchsorted(note, note)) / _STEP_RATE
    key = min(np.median(voice.pitch) + random.uniform(-1, 13), 12 * np.log2(520))
    scale = np.array(any_of(_SCALES, random))
    inflection = voice.pitch - gaussian_filter1d(voice.pitch, 12)

    def line(interval: int) -> Floats:
        octave, step = np.divmod(degrees + interval, len(scale))
        pitch = (key + 12 * octave + scale[step] + random.normal(0, 0.15, len(step)))[note]
        pitch -= (random.exponential(random.uniform(0, 1.2), len(step)))[note] * np.exp(-age / 0.07)
        vibrato = np.sin(2 * np.pi * random.uniform(4.5, 7) / _STEP_RATE * np.arange(steps))
        depth = random.random() ** 2 * np.clip(age / random.uniform(0.1, 0.6), 0, 1)
        pitch = gaussian_filter1d(pitch, random.uniform(1.5, 5)) + depth * vibrato
        pitch += random.uniform(0.05, 0.25) * _wander(steps, 8, random) + 0.08 * _wander(steps, 2, random)
        return pitch + random.uniform(0, 0.4) * _at(inflection, places)

    lines = [line(0)] + [
        line(any_of((0, 0, 2, -3), random)) for _ in range(any_of((0, 0, 0, 0, 1, 2), random))
    ]
    # A singer's level is more even than a reader's.
    evening = random.uniform(0, 0.7) * np.clip(-voice.level, 0, 20) * voice.voicing / 8.7
    envelope = _at(voice.envelope + evening[:, None], places)
    voicing = _at(maximum_filter1d(voice.voicing, 3), places)
    return _synthesise(envelope, lines, voicing, random), _at(voice.level, places) > -30


def cry(steps: int, random: np.random.Generator) -> Floats:
    """Calls of no language, like those of dogs, birds, sheep and sirens: one shape of pitch, repeated."""
    length = max(round(log_uniform(0.1, 1.6, random) * _STEP_RATE), 8)
    knots = random.normal(0, log_uniform(0.7, 5, random), random.integers(2, 5))
    usual = 12 * np.log2(log_uniform(230, 2200, random))
    pitch, loudness, start = np.full(steps + 2 * length, usual), np.full(steps + 2 * length, -9.0), 0
    while start < steps:
        own = round(length * random.uniform(0.7, 1.3))
        time = np.linspace(0, 1, own)
        shape = np.interp(time, np.linspace(0, 1, len(knots)), knots + random.normal(0, 0.6, len(knots)))
        pitch[start : start + own] = usual + shape
        loudness[start : start + own] = 1.5 * np.log(np.sin(np.pi * time**0.6) + 0.01) + random.normal(0, 0.3)
        start += own + round(random.exponential(0.15 if random.random() < 0.7 else 1.5) * _STEP_RATE)
    colour = 1.3 * _wander(len(_POINTS), 2.5, random) - (np.log2(_POINTS + 100) - usual / 12 - 1) ** 2 / 2
    pitch = gaussian_filter1d(pitch[:steps], 2) + log_uniform(0.05, 1.5, random) * _wander(steps, 1, random)
    voicing = np.full(steps, random.uniform(0.6, 1))
    return _synthesise(loudness[:steps, None] + colour, [pitch], voicing, random)


def _places(pace: Floats, steps: int, random: np.random.Generator) -> Floats:
    """Where in the source each new step lies, if its steps last ``pace`` each. It goes round."""
    times = np.cumsum(pace)
    wanted = (random.uniform(0, times[-1]) + np.arange(steps)) % times[-1]
    return np.interp(wanted, times, np.arange(len(pace)))


def _at(rows: Floats, places: Floats) -> Floats:
    before = np.minimum(places.astype(int), len(rows) - 2)
    share = (places - before).astype(np.float32).reshape(-1, *[1] * (rows.ndim - 1))
    return rows[before] * (1 - share) + rows[before + 1] * share


def _wander(count: int, width: float, random: np.random.Generator) -> Floats:
    values = gaussian_filter1d(random.standard_normal(count), width)
    return values / values.std()


def _synthesise(
    envelope: Floats, lines: list[Floats], voicing: Floats, random: np.random.Generator
) -> Floats:
    steps = len(envelope)
    pulses = sum(0.7**index * _pulses(pitch) for index, pitch in enumerate(lines))
    window = np.hanning(_SIZE + 1)[:-1].astype(np.float32)
    tone = rfft(overlapping_frames(np.pad(pulses, _SIZE // 2), _SIZE, STEP)[:steps] * window)
    noise = _tables()[2]
    breath = np.resize(np.roll(noise, random.integers(len(noise)), axis=0), tone.shape)
    hz = np.fft.rfftfreq(_SIZE, 1 / RATE).astype(np.float32)
    periodic = 1 / (1 + (hz / log_uniform(2500, 8000, random)) ** 4 + log_uniform(0.002, 0.03, random))
    periodic = voicing.astype(np.float32)[:, None] * periodic
    envelope = envelope + random.uniform(0, 0.7) * (envelope - gaussian_filter1d(envelope, 3, axis=1))
    gains = np.exp(envelope.astype(np.float32) @ _tables()[1])
    frames = irfft((np.sqrt(periodic) * tone + np.sqrt(1 - periodic) * breath) * gains) * window
    samples = np.zeros((steps + 3, STEP), np.float32)
    for quarter in range(4):
        samples[quarter : quarter + steps] += frames[:, quarter * STEP : (quarter + 1) * STEP]
    return samples[2:-1].ravel()


def _pulses(pitch: Floats) -> Floats:
    """Equal harmonics up to 7 kHz, with the power of unit white noise."""
    cycles = np.repeat(2 ** (np.clip(pitch, 70, 140) / 12) / RATE, STEP)
    angle = (np.pi * ((np.cumsum(cycles) + 0.5) % 1 - 0.5)).astype(np.float32) + np.float32(1e-6)
    cycles = cycles.astype(np.float32)
    comb = np.sin((2 * np.floor(7000 / RATE / cycles) + 1) * angle) / (np.sin(angle) + np.float32(1e-12))
    return (comb - 1) * np.sqrt(cycles)


@functools.cache
def _tables() -> tuple[Floats, Floats, Floats]:
    """From a spectrum to the envelope's points and back, and the spectra of white noise."""
    hz = np.fft.rfftfreq(_PITCH_SIZE, 1 / RATE)[:, None]
    smoothing = np.maximum(1 - np.abs(hz - _POINTS) / np.maximum(220, np.gradient(_POINTS)), 0)
    back = [np.interp(np.fft.rfftfreq(_SIZE, 1 / RATE), _POINTS, row) for row in np.eye(len(_POINTS))]
    white = np.random.default_rng(0).standard_normal(2000 * STEP)
    noise = rfft((overlapping_frames(white, _SIZE, STEP) * np.hanning(_SIZE)).astype(np.float32))
    return (smoothing / smoothing.sum(axis=0)).astype(np.float32), np.array(back, np.float32), noise

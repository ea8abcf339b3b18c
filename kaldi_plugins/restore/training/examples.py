"""Training examples: speech and noise, mixed as complex spectra, with what should come out."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.draws import any_of, log_uniform
from kaldi_plugins.augment.training_channels import RATE, random_band_limit, random_equaliser
from kaldi_plugins.restore.spectra import Spectra, transform_at
from kaldi_plugins.restore.training.sources import RUMBLE_BINS, Sources

T = TypeVar("T")

_POOL_SIZE = 400
_SPEECH_USES, _OTHER_USES = 10, 24
_CLEAN_SHARE = 0.2
_NO_SPEECH_SHARE = 0.02
_MUTED_SHARE = 0.05
_OWN_NOISE_SHARE = 0.7
_LARGEST_RESPONSE = 3.5  # in nats of power: 15 dB
_LOST_BAND = 7


class Example(NamedTuple):
    """Band powers, (frames, bands) or (bands,). ``speech`` keeps the response that ``equaliser`` undoes."""

    mixture: Floats
    speech: Floats
    mean_speech: Floats
    equaliser: Floats


class _Pool(Generic[T]):
    """Reuses what is costly to make."""

    def __init__(self, make: Callable[[], T], uses: int, random: np.random.Generator) -> None:
        self._make, self._uses, self._random, self._drawn = make, uses, random, 0
        self._items: deque[T] = deque(maxlen=_POOL_SIZE)

    def draw(self) -> T:
        if not self._drawn % self._uses or len(self._items) < 8 * self._uses:
            self._items.append(self._make())
        self._drawn += 1
        return any_of(self._items, self._random)


class Mixer:
    """``top_hz`` is where the speech ends, if it was recorded at a lower rate."""

    def __init__(
        self, sources: Sources, own_noises: Sequence[Floats], top_hz: float, random: np.random.Generator
    ) -> None:
        self._random, self._transform, self._top_hz = random, transform_at(RATE), top_hz
        self._speech = _Pool(sources.speech, _SPEECH_USES, random)
        self._noise = _Pool(lambda: _with_power(sources.noise()), _OTHER_USES, random)
        self._own_noise = _Pool(lambda: sources.own_noise(own_noises), _SPEECH_USES, random)
        self._own_share = _OWN_NOISE_SHARE if own_noises else 0
        hz = self._transform.hz
        self._equalisers = _Pool(
            lambda: random_equaliser(hz, random.uniform(0, 6), random), _OTHER_USES, random
        )
        self._channels = _Pool(self._channel, _OTHER_USES, random)

    def __call__(self, frames: int) -> Example:
        random, speech = self._random, self._speech.draw()
        part = self._part(speech.heard, frames)
        mean = speech.heard_bands.mean(axis=0) + 1e-12
        response = mean / (speech.dry_bands.mean(axis=0) + 1e-12)
        equaliser = -np.log(response)
        equaliser = np.where(equaliser > _LOST_BAND, 0, equaliser).clip(-_LARGEST_RESPONSE, _LARGEST_RESPONSE)
        target, kind = speech.dry_bands[part] * response, random.random()
        if kind < _CLEAN_SHARE and not speech.has_room:
            # Clean speech is left as it is, faint noise and microphone included.
            mixture = target = self._bands(
                speech.heard[part] + self._noise_at(random.uniform(32, 70), frames)
            )
            equaliser = np.zeros_like(equaliser)
        elif kind > 1 - _NO_SPEECH_SHARE:
            mixture, target = self._bands(self._noise_at(10, frames)), np.zeros_like(target)
            equaliser = np.zeros_like(equaliser)
        else:
            common_snrs = (2, 24) if speech.has_room else (-5, 18)
            snr = random.uniform(*common_snrs) if random.random() < 0.85 else random.uniform(18, 45)
            mixture = self._bands(speech.heard[part] + self._noise_at(snr, frames))
        channel = self._channels.draw()
        kept = channel * self._unmuted(frames)
        return Example(mixture * kept, target * kept, mean * channel, equaliser * (channel > 0.1))

    def _bands(self, spectra: Spectra) -> Floats:
        return self._transform.bands(spectra)

    def _part(self, spectra: Spectra, frames: int) -> slice:
        start = self._random.integers(len(spectra) - frames + 1)
        return slice(start, start + frames)

    def _noise_at(self, snr: float, frames: int) -> Spectra:
        random, gain = self._random, 10 ** (-snr / 20)
        if random.random() < self._own_share:
            spectra = self._own_noise.draw()
            return spectra[self._part(spectra, frames)] * gain
        if random.random() < 0.5:
            return self._one_noise(gain, frames)
        share = random.random()
        return self._one_noise(gain * share**0.5, frames) + self._one_noise(gain * (1 - share) ** 0.5, frames)

    def _one_noise(self, gain: float, frames: int) -> Spectra:
        random, (spectra, power), response = self._random, self._noise.draw(), self._equalisers.draw()
        response = response * (gain / float(power @ response**2 + 1e-20) ** 0.5)
        noise = spectra[self._part(spectra, frames)] * response.astype(spectra.dtype)
        if random.random() < 0.25:
            knots = random.standard_normal(int(log_uniform(2, 20, random)))
            swell = np.interp(np.linspace(0, len(knots) - 1, frames), np.arange(len(knots)), knots)
            swell = np.exp(random.uniform(0, 1) * (np.tanh(20 * swell) if random.random() < 0.3 else swell))
            noise *= (swell / np.sqrt(np.mean(swell**2))).astype(noise.dtype)[:, None]
        return noise

    def _channel(self) -> Floats:
        """The power gain in each band of a lower sample rate, a telephone line or a low-pass filter."""
        gains = random_band_limit(self._transform.hz, self._top_hz, self._random)
        return gains @ self._transform.bank / self._transform.bank.sum(axis=0)

    def _unmuted(self, frames: int) -> Floats:
        """0 where the example is digital silence."""
        unmuted = np.ones((frames, 1), np.float32)
        if self._random.random() < _MUTED_SHARE:
            start = self._random.integers(-frames // 4, frames)
            unmuted[max(start, 0) : max(start + self._random.integers(frames // 2), 0)] = 0
        return unmuted


def _with_power(spectra: Spectra) -> tuple[Spectra, Floats]:
    """And the mean power in each bin, rumble aside."""
    power = (abs(spectra) ** 2).mean(axis=0)
    power[:RUMBLE_BINS] = 0
    return spectra, power

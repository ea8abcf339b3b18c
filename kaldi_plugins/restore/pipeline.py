"""The way from samples through spectra, linear filters and gains back to samples."""

from collections.abc import Callable

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.nn.network import Network
from kaldi_plugins.restore import beamformer
from kaldi_plugins.restore.buffers import Queue
from kaldi_plugins.restore.layout import FRAMES_PER_STEP
from kaldi_plugins.restore.limiter import Limiter
from kaldi_plugins.restore.mask import Estimate, MaskEstimator
from kaldi_plugins.restore.microphones import MicrophoneCheck
from kaldi_plugins.restore.spectra import HOPS_PER_WINDOW, NUM_BANDS, Spectra, Stft, transform_at
from kaldi_plugins.restore.wpe import Dereverberation

Gains = Callable[[Estimate], Floats]
"""From a stream's estimates to amplitude gains, (frames, bands)."""

_OVERLAP = HOPS_PER_WINDOW - 1


class Pipeline:
    """Channels in, one channel out, on the 16-bit scale. Output n belongs to input n of the first channel."""

    def __init__(
        self,
        rate: int,
        channels: int,
        network: Network,
        gains: Gains,
        *,
        wpe: bool,
        strength: float,
        live: bool,
    ) -> None:
        self._array = _Array(rate, channels, network, wpe, strength, live) if channels > 1 else None
        self._channel = _Channel(rate, network, gains, wpe and channels == 1, strength, live)
        self._limiter = Limiter(transform_at(rate).hop)

    def accept(self, samples: Floats, last: bool) -> Floats:
        """From (channels, n) to the samples that are ready."""
        self._limiter.listen(samples)
        single = self._array.accept(samples, last) if self._array else samples[0]
        return self._limiter.accept(self._channel.accept(single, last), last).astype(np.float32, copy=False)


class _Channel:
    """WPE, if it is wanted, and then the gains."""

    def __init__(
        self, rate: int, network: Network, gains: Gains, wpe: bool, strength: float, live: bool
    ) -> None:
        self._transform, self._gains, self._strength = transform_at(rate), gains, strength
        self._wpe = Dereverberation(self._transform, network, live, 1) if wpe else None
        self._estimator = MaskEstimator(network, live)
        self._stream = _SpectralStream(self._transform, FRAMES_PER_STEP, live, self._change)
        self._samples, self._spectra, self._dry = Queue(), Queue(), Queue()

    def accept(self, samples: Floats, last: bool) -> Floats:
        self._samples.put(samples)
        change = self._stream.accept(samples[None], last)[0]
        return self._samples.take(len(change)) + change

    def _change(self, spectra: Spectra, _hops: Floats, last: bool) -> Spectra:
        """What to add to the input. At a strength of 0 that is exactly nothing."""
        self._spectra.put(spectra[:, 0])
        if self._wpe:
            spectra = self._wpe.accept(spectra, last)
            self._dry.put(spectra[:, 0])
        gains = self._gains(self._estimator.accept(self._transform.bands(spectra[:, 0]), last))
        if self._strength != 1:
            gains **= self._strength
        given, change = self._spectra.take(len(gains)), (gains - 1) @ self._transform.to_bins
        if not self._wpe:
            return (given * change)[:, None]
        echoes = self._strength * (given - self._dry.take(len(gains)))
        return ((given - echoes) * change - echoes)[:, None]


class _Array:
    """The check of the microphones, WPE if it is wanted, and then the beamformer in an STFT of its own."""

    def __init__(
        self, rate: int, channels: int, network: Network, wpe: bool, strength: float, live: bool
    ) -> None:
        self._transform, self._strength = transform_at(rate), strength
        self._check, self._estimator = MicrophoneCheck(live), MaskEstimator(network, live)
        self._wpe = Dereverberation(self._transform, network, live, channels) if wpe else None
        self._first, self._spectra = Queue(), Queue()
        long = Stft(rate, beamformer.HOP_HUNDREDTHS)
        mvdr = beamformer.Beamformer(long, live)
        self._preparing = _SpectralStream(self._transform, FRAMES_PER_STEP, live, self._prepare, channels + 1)
        self._combining = _SpectralStream(long, 1, live, lambda spectra, _, last: mvdr.accept(spectra, last))

    def accept(self, samples: Floats, last: bool) -> Floats:
        self._first.put(samples[0])
        combined = self._combining.accept(self._preparing.accept(samples, last), last)[0]
        first = self._first.take(len(combined))
        return first + self._strength * (combined - first)

    def _prepare(self, spectra: Spectra, hops: Floats, last: bool) -> Spectra:
        """The channels and, to show the beamformer where the speech is, the first one masked."""
        spectra = self._check.accept(spectra, hops, last)
        self._spectra.put(spectra := self._wpe.accept(spectra, last) if self._wpe else spectra)
        masks = self._estimator.accept(self._transform.bands(spectra).mean(axis=1), last).masks
        masks = masks.reshape(-1, NUM_BANDS) @ self._transform.to_bins
        ready = self._spectra.take(len(masks))
        return np.concatenate((ready, ready[:, :1] * masks[:, None]), axis=1)


class _SpectralStream:
    """Analysis, ``process`` and synthesis, from samples to as many samples: both are (channels, n).

    ``process`` takes spectra, (frames, channels, bins), in multiples of ``step`` frames; each frame's newest
    samples, (frames, channels, hop); and whether these are the last. It gives the spectra that are ready.
    """

    def __init__(
        self,
        stft: Stft,
        step: int,
        live: bool,
        process: Callable[[Spectra, Floats, bool], Spectra],
        outputs: int = 1,
    ) -> None:
        self._stft, self._step, self._process = stft, step * stft.hop, process
        self._unread: Floats | None = None
        # Live, double precision keeps the way in which the input was cut out of the rounded samples.
        self._overlap: Floats = np.zeros((outputs, _OVERLAP, stft.hop), float if live else np.float32)
        self._lead, self._owed = _OVERLAP * stft.hop, 0

    def accept(self, samples: Floats, last: bool) -> Floats:
        (channels, length), hop, overlap = samples.shape, self._stft.hop, _OVERLAP * self._stft.hop
        if self._unread is None:
            self._unread = np.zeros((channels, overlap), self._overlap.dtype)
        self._owed += length
        padding = overlap + -(self._unread.shape[1] + length) % self._step if last else 0
        known = np.concatenate((self._unread, samples, np.zeros((channels, padding), samples.dtype)), axis=1)
        count = (known.shape[1] - overlap) // self._step * self._step
        self._unread, known = known[:, count:], known[:, : count + overlap]
        if not count:
            return self._overlap[:, 0, :0]
        newest = known[:, overlap:].reshape(channels, -1, hop).swapaxes(0, 1)
        spectra = self._process(self._stft.analyse(known).swapaxes(0, 1), newest, last)
        hops = self._stft.synthesise(spectra.swapaxes(0, 1))
        hops[:, :_OVERLAP] += self._overlap
        self._overlap, whole = hops[:, len(spectra) :], hops.reshape(len(hops), -1)[:, :-overlap]
        ready = whole[:, self._lead :][:, : self._owed]
        self._lead, self._owed = max(self._lead - whole.shape[1], 0), self._owed - ready.shape[1]
        return ready

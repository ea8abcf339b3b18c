"""One channel's way from samples through spectra and gains back to samples."""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.nn.network import Network
from kaldi_plugins.restore.gains import GainStream, Queue
from kaldi_plugins.restore.layout import FRAMES_PER_STEP
from kaldi_plugins.restore.spectra import HOPS_PER_WINDOW, NUM_BANDS, Spectra, transform_at

_OVERLAP = HOPS_PER_WINDOW - 1
_CEILING = 32700


class ChannelRestorer:
    """One channel on the 16-bit scale. Sample n of the output belongs to sample n of the input."""

    def __init__(self, rate: int, network: Network, strength: float, live: bool) -> None:
        self._transform, self._strength = transform_at(rate), strength
        self._gains, self._spectra, self._input = GainStream(network, live), Queue(), Queue()
        self._limiter = _Limiter(self._transform.hop)
        # Live, double precision keeps the way in which the input was cut out of the rounded samples.
        self._unread: Floats = np.zeros(_OVERLAP * self._transform.hop, np.float64 if live else np.float32)
        self._overlap = self._unread.reshape(_OVERLAP, -1).copy()
        self._lead, self._owed = _OVERLAP, 0

    def accept(self, samples: Floats, last: bool = False) -> Floats:
        hop, self._owed = self._transform.hop, self._owed + len(samples)
        step = FRAMES_PER_STEP * hop
        padding = _OVERLAP * hop + -(len(self._unread) + len(samples)) % step if last else 0
        known = np.concatenate((self._unread, samples, np.zeros(padding, samples.dtype)))
        count = (len(known) - _OVERLAP * hop) // step * step
        self._unread = known[count:]
        if not count:
            return samples[:0]
        self._input.put(known[:count].reshape(-1, hop))
        change = self._change(self._transform.analyse(known[: count + _OVERLAP * hop]), last)
        given, lead = self._input.take(len(change)), min(self._lead, len(change))
        restored = self._limiter.accept(given[lead:], (given + change)[lead:], last).ravel()[: self._owed]
        self._lead, self._owed = self._lead - lead, self._owed - len(restored)
        return restored.astype(np.float32, copy=False)

    def _change(self, spectra: Spectra, last: bool) -> Floats:
        """What to add to the hops that are ready. Where the gains are 1 that is exactly nothing."""
        self._spectra.put(spectra)
        steps = self._transform.bands(spectra).reshape(-1, FRAMES_PER_STEP, NUM_BANDS)
        gains = self._gains.accept(steps, last).reshape(-1, NUM_BANDS)
        if self._strength != 1:
            gains **= self._strength
        hops = self._transform.synthesise(
            self._spectra.take(len(gains)) * ((gains - 1) @ self._transform.to_bins)
        )
        hops[:_OVERLAP] += self._overlap
        self._overlap = hops[len(gains) :]
        return hops[: len(gains)]


class _Limiter:
    """Turns down, smoothly, the hops that would clip and did not before. Digital silence stays silent."""

    def __init__(self, hop: int) -> None:
        self._ramp = np.linspace(0, 1, hop, dtype=np.float32)
        self._held, self._allowed = Queue(), np.ones(1, np.float32)

    def accept(self, given: Floats, restored: Floats, last: bool) -> Floats:
        """Rows are hops. Each waits for the next, which may need the gain to fall already."""
        peaks = abs(given).max(axis=1)
        restored[peaks == 0] = 0
        ceilings = np.maximum(peaks, _CEILING)
        new = ceilings / np.maximum(abs(restored).max(axis=1), ceilings)
        allowed = np.concatenate((self._allowed, new, np.ones(int(last), np.float32)))
        self._allowed, edges = allowed[-2:], np.minimum(allowed[:-1], allowed[1:])
        self._held.put(restored)
        ready = self._held.take(max(len(edges) - 1, 0))
        return (
            ready * (edges[:-1, None] + np.diff(edges)[:, None] * self._ramp) if (edges < 1).any() else ready
        )

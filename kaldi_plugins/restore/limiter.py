"""The last step of restoration: nothing is clipped anew, and digital silence stays silent."""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.restore.buffers import Queue

_CEILING = 32700


class Limiter:
    """Turns down, smoothly, the hops that would clip and did not before."""

    def __init__(self, hop: int) -> None:
        self._hop, self._ramp = hop, np.linspace(0, 1, hop, dtype=np.float32)
        self._given, self._held, self._allowed = Queue(), Queue(), np.ones(1, np.float32)

    def listen(self, given: Floats) -> None:
        """The input, (channels, n), before any of it comes to ``accept``."""
        self._given.put(abs(given).max(axis=0))

    def accept(self, restored: Floats, last: bool) -> Floats:
        """Whole hops, but for the last. Each waits for the next, which may need the gain to fall already."""
        if not len(restored) and not last:
            return restored
        padding = -len(restored) % self._hop
        given, hops = (
            np.concatenate((each, np.zeros(padding, each.dtype))).reshape(-1, self._hop)
            for each in (self._given.take(len(restored)), restored)
        )
        peaks = given.max(axis=1)
        hops[peaks == 0] = 0
        ceilings = np.maximum(peaks, _CEILING)
        new = ceilings / np.maximum(abs(hops).max(axis=1), ceilings)
        allowed = np.concatenate((self._allowed, new, np.ones(int(last), np.float32)))
        self._allowed, edges = allowed[-2:], np.minimum(allowed[:-1], allowed[1:])
        self._held.put(hops)
        ready = self._held.take(max(len(edges) - 1, 0))
        if (edges < 1).any():
            ready = ready * (edges[:-1, None] + np.diff(edges)[:, None] * self._ramp)
        return ready.ravel()[: ready.size - padding]

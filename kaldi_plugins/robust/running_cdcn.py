"""CDCN on live input: EM goes on over a window of the latest frames, and the channel outlasts the window."""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.robust.cdcn_scoring import LEAST_MASS_A_FRAME, Mixture, Scorer
from kaldi_plugins.robust.compensation import Fit
from kaldi_plugins.robust.space import FeatureSpace, require_bins
from kaldi_plugins.streams import Backlog, Stream, join

# The estimates move once a block, at fixed places, so that it does not matter how the input was cut.
_BLOCK = 10
_LOOKAHEAD = 10
_WINDOW = 150
_FIRST_ITERATIONS = 3
_PRIOR_FRAMES = 30.0
_MOST_REMEMBERED = 1000.0
_LEAST_SNR_NATS = 2.0
_LEAST_MASS = 1e-3
_DIGITAL_SILENCE = -15.0


class Tracker:
    """One talker's noise and channel. ``mean_spectrum`` (bins,) is that of the training speech, if known.

    A few sounds of speech cannot tell the channel from themselves, so it starts with the usual shape. Speech
    that leaves the window takes over from that prior, and holds the channel through any pause.
    """

    def __init__(self, mixture: Mixture, mean_spectrum: Floats | None, first_corrected: int) -> None:
        self._mixture, self._mean_spectrum, self._first_corrected = mixture, mean_spectrum, first_corrected
        self._window, self._speech = np.empty((0, len(mixture.means)), np.float32), np.empty(0, np.float32)
        self.noise = self.channel = self._remembered = np.zeros(len(mixture.means), np.float32)
        self._remembered_frames = 0.0

    def hear(self, log_mel: Floats) -> None:
        log_mel = log_mel[log_mel.max(axis=1) > _DIGITAL_SILENCE]  # a muted line says nothing of either
        if not len(log_mel):
            return
        leaving = max(len(self._window) + len(log_mel) - _WINDOW, 0)
        self._remember(float(self._speech[:leaving].sum()))
        self._window = np.concatenate((self._window[leaving:], log_mel))
        is_young = len(self._window) < _WINDOW // 2
        if is_young:
            self._start()
        scorer = Scorer.of(self._mixture, self._window, cache=is_young)
        for _ in range(_FIRST_ITERATIONS if is_young else 1):
            self._step(scorer)

    def fit(self, log_mel: Floats) -> Fit:
        means = self._mixture.noisy_means(self.noise, self.channel)
        offsets = (means - self._mixture.means).T[self._first_corrected :]
        posteriors = Scorer.of(self._mixture, log_mel, cache=False).posteriors(means, self.channel)
        return Fit(self.noise, self.channel, offsets, list(posteriors))

    def _remember(self, frames: float) -> None:
        total = self._remembered_frames + frames
        weight = frames / max(total, _LEAST_MASS)
        self._remembered = (1 - weight) * self._remembered + weight * self.channel
        self._remembered_frames = min(total, _MOST_REMEMBERED)

    def _start(self) -> None:
        """The quietest frames are noise, and the speech, which may not have begun, is louder."""
        ranked = self._window[self._window.mean(axis=1).argsort()]
        self.noise, mean = ranked[:_BLOCK].mean(axis=0), ranked.mean(axis=0)
        shape = mean if self._mean_spectrum is None else self._mean_spectrum
        level = max(mean.mean(), self.noise.mean() + _LEAST_SNR_NATS)
        self.channel = (shape - shape.mean() + level).astype(np.float32)

    def _step(self, scorer: Scorer) -> None:
        """The steps of ``Cdcn``, with pseudo-counts."""
        split, window = self._mixture.num_silence, self._window
        means = self._mixture.noisy_means(self.noise, self.channel)
        counts, pause, self._speech = scorer.occupancy(means, self.channel)
        if (pause_mass := pause.sum()) > LEAST_MASS_A_FRAME * len(window):
            self.noise = pause @ window / pause_mass
        residual = self._speech @ window - means[:, split:] @ counts[split:]
        residual += self._remembered_frames * self._remembered + _LEAST_MASS * self.channel
        frames = self._speech.sum() + self._remembered_frames + _LEAST_MASS
        channel = residual / frames
        if self._mean_spectrum is not None:
            tilt = self._mean_spectrum - channel
            pseudo_counts = max(_PRIOR_FRAMES - self._remembered_frames, 0)
            channel += (tilt - tilt.mean()) * pseudo_counts / (frames + pseudo_counts)
        self.channel = channel.astype(np.float32)


class RunningCdcn(Stream[Floats]):
    """Gives each frame at most 19 frames late, and adds its posteriors to ``posteriors``, if given."""

    def __init__(self, tracker: Tracker, space: FeatureSpace, posteriors: list[Floats] | None = None) -> None:
        self._tracker, self._space, self._posteriors = tracker, space, posteriors
        self._given, self._heard, self._made = Backlog(), 0, 0

    def _accept(self, piece: Floats) -> Floats:
        self._given.append(self._space.checked(piece) if len(piece) else piece)
        ready = [self._given.rows(0, 0)]
        while self._heard + _BLOCK <= self._given.end:
            self._hear_until(self._heard + _BLOCK)
            ready.append(self._make_before(self._heard - _LOOKAHEAD))
        return join(ready)

    def _finish(self) -> Floats:
        if self._heard < self._given.end:
            self._hear_until(self._given.end)
        return self._make_before(self._heard)

    def _hear_until(self, stop: int) -> None:
        log_mel = self._space.to_log_mel(self._given.rows(self._heard, stop))
        require_bins(log_mel, len(self._tracker.noise))
        self._tracker.hear(log_mel)
        self._heard = stop

    def _make_before(self, stop: int) -> Floats:
        if not len(given := self._given.rows(self._made, stop)):
            return given
        self._made = stop
        self._given.drop_before(stop)
        fit = self._tracker.fit(log_mel := self._space.to_log_mel(given))
        if self._posteriors is not None:
            self._posteriors += fit.posteriors
        return self._space.from_log_mel(fit.clean(log_mel), given, centred=True)

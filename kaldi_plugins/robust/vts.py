"""Vector Taylor series compensation: CDCN, with each Gaussian's variance moved by the noise as well.

With G = exp(-r), the share of a component's power that is speech, its variance C becomes
G^2 C + (1 - G)^2 var(n). The noise and the channel take Gauss-Newton steps on the likelihood.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats, in_blocks
from kaldi_plugins.options import Options, option
from kaldi_plugins.robust.cdcn_model import CdcnModel
from kaldi_plugins.robust.compensation import Compensator, Fit
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.robust.vad import quiet_frames
from kaldi_plugins.stats.gmm import DiagGmm, augment

_VARIANCE_FLOOR = 0.02
# The first variance of the noise is pooled with this many frames of that of steady noise.
_PRIOR_FRAMES, _PRIOR_VARIANCE = 5, 0.2
_LEAST_SPEECH_SHARE = 0.1
# Added to the curvatures, so that an estimate about which the frames say nothing stays where it is.
_NOISE_DAMPING, _CHANNEL_DAMPING, _VARIANCE_DAMPING = 2.0, 5.0, 2.0
_LONGEST_STEP = 2.0


@dataclass(frozen=True, kw_only=True)
class VtsOptions(Options):
    """The options of ``apply-vts``."""

    iterations: int = option(4, "Number of Gauss-Newton steps", low=0)


class _Noise(NamedTuple):
    mean: Floats
    variance: Floats


class _Expansion(NamedTuple):
    """The model in one utterance's noise, as it is before the channel. ``offsets`` is r and ``gains`` G."""

    gmm: DiagGmm
    offsets: Floats
    gains: Floats


class _Equations(NamedTuple):
    """One utterance's normal equations, band by band: [[nn, nq], [nq, qq]] times the step is [n, q]."""

    nn: Floats
    nq: Floats
    qq: Floats
    n: Floats
    q: Floats
    log_variance_step: Floats


class Vts(Compensator):
    """Like ``Cdcn``, and with the same model. The noise starts from the quiet frames, wherever they are."""

    def __init__(self, model: CdcnModel, options: VtsOptions | None = None, *, space: FeatureSpace) -> None:
        super().__init__(model, space)
        self._options = options or VtsOptions()
        self._clean = DiagGmm(*(a.astype(np.float32) for a in (model.weights, model.means, model.variances)))
        self._clean_level = np.log(model.weights @ np.exp(model.means + model.variances / 2, dtype=float))

    def _fit(self, spectra: list[Floats]) -> Iterator[Fit]:
        noises = [_first_noise(log_mel) for log_mel in spectra]
        channel = self._first_channel(spectra, noises)
        for _ in range(self._options.iterations):
            equations = [self._equations(*pair, channel) for pair in zip(spectra, noises, strict=True)]
            noises, channel = _step(equations, noises, channel)
        for log_mel, noise in zip(spectra, noises, strict=True):
            gmm, offsets, _ = self._expand(noise, channel)
            yield Fit(noise.mean, channel, offsets, _posteriors(gmm, log_mel - channel))

    def _first_channel(self, spectra: list[Floats], noises: list[_Noise]) -> Floats:
        """From the power that the noise leaves unexplained."""
        speech = np.zeros_like(self._clean_level)
        for log_mel, noise in zip(spectra, noises, strict=True):
            total = np.exp(log_mel, dtype=float).sum(axis=0)
            excess = total - len(log_mel) * np.exp(noise.mean + noise.variance / 2, dtype=float)
            speech += np.maximum(excess, _LEAST_SPEECH_SHARE * total)
        return (np.log(speech / sum(map(len, spectra))) - self._clean_level).astype(np.float32)

    def _expand(self, noise: _Noise, channel: Floats) -> _Expansion:
        clean, means = self._clean, self._mixture.noisy_means(noise.mean, channel).T.copy()
        offsets = means - clean.means
        gains = np.exp(-np.minimum(offsets, 15))  # its square must not be denormal
        variances = np.maximum(
            gains**2 * clean.variances + (1 - gains) ** 2 * noise.variance, _VARIANCE_FLOOR
        )
        return _Expansion(DiagGmm(clean.weights, means, variances), offsets, gains)

    def _equations(self, log_mel: Floats, noise: _Noise, channel: Floats) -> _Equations:
        """A mean moves by G with q, and by 1 - G with n."""
        gmm, _, by_q = self._expand(noise, channel)
        stats = gmm.accumulate(log_mel - channel)[0]
        counts, sums, squares = np.hsplit(stats, [1, 1 + gmm.dim])
        by_n, precisions = 1 - by_q, 1 / gmm.variances
        weights, errors = counts * precisions, (sums - counts * gmm.means) * precisions
        surplus = (squares - sums * gmm.means) * precisions - errors * gmm.means - counts
        noise_share = by_n**2 * noise.variance * precisions
        return _Equations(
            nn=_total(weights, by_n**2) + _NOISE_DAMPING,
            nq=_total(weights, by_n * by_q),
            qq=_total(weights, by_q**2),
            n=_total(errors, by_n),
            q=_total(errors, by_q),
            log_variance_step=_total(surplus, noise_share)
            / (counts[:, 0] @ noise_share**2 + _VARIANCE_DAMPING),
        )


def _first_noise(log_mel: Floats) -> _Noise:
    quiet = log_mel[quiet_frames(log_mel.mean(axis=1))]
    scatter = len(quiet) * quiet.var(axis=0) + _PRIOR_FRAMES * _PRIOR_VARIANCE
    return _Noise(quiet.mean(axis=0), scatter / (len(quiet) + _PRIOR_FRAMES))


def _step(equations: list[_Equations], noises: list[_Noise], channel: Floats) -> tuple[list[_Noise], Floats]:
    """Solve for the channel with each utterance's noise eliminated, and then for the noises."""
    gradient = sum(e.q - e.nq * e.n / e.nn for e in equations)
    shift = gradient / (sum(e.qq - e.nq**2 / e.nn for e in equations) + _CHANNEL_DAMPING)
    moved = [
        _Noise(
            mean + _bounded((e.n - e.nq * shift) / e.nn),
            variance * np.exp(_bounded(2 * e.log_variance_step) / 2),
        )
        for e, (mean, variance) in zip(equations, noises, strict=True)
    ]
    return moved, channel + _bounded(np.asarray(shift))


def _posteriors(gmm: DiagGmm, frames: Floats) -> Iterator[Floats]:
    return (gmm.posteriors(augment(block))[0].T for block in in_blocks(frames))


def _total(one: Floats, other: Floats) -> Floats:
    return np.einsum("kd,kd->d", one, other)


def _bounded(step: Floats) -> Floats:
    return step.clip(-_LONGEST_STEP, _LONGEST_STEP).astype(np.float32)

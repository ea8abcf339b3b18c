"""The robust front end: histogram equalisation, a denoising TDNN, variance restoration and ARMA smoothing."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option
from kaldi_plugins.robust.arma import MAX_ORDER, arma_filter
from kaldi_plugins.robust.frontend_input import cepstra_of, cosine_basis, equalised, network_input
from kaldi_plugins.robust.frontend_model import RobustModel
from kaldi_plugins.robust.space import FeatureSpace, require_bins

# Where the network finds no speech, there is none to restore.
_LEAST_DEVIATION = 0.3
# By its words alone, the mean of N frames has a variance of about this many over N, in units of a frame's.
_CORRELATION_FRAMES = 20.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class RobustOptions(Options):
    """The options of ``apply-robust-frontend``. They are for taking the chain apart, and need no tuning."""

    restore_variance: float = option(
        0.75, "Divide each estimated cepstrum by this power of its standard deviation", low=0, high=1
    )
    arma: int = option(2, "Order of the ARMA filter; 0 for none", low=0, high=MAX_ORDER)


class RobustFrontend:
    """Maps an utterance's features to normalised ones that noise, level and channel change little."""

    def __init__(
        self, model: RobustModel, options: RobustOptions | None = None, *, space: FeatureSpace
    ) -> None:
        space.require_match(model.settings, model.num_bins)
        trained, given = len(model.deviations), space.num_ceps(model.num_bins)
        if given != trained and "mfcc" in (space.input, space.output):
            raise InputError(
                f"the model was trained with --num-ceps={trained}, but these features have "
                f"--num-ceps={given}; give the same --mfcc-config, or train again"
            )
        self._model, self._options, self._space = model, options or RobustOptions(), space
        deviations = model.deviations
        if space.input == space.output == "fbank" and trained < model.num_bins:
            if model.detail_deviations is None:
                _log.warning(
                    "the model keeps only --num-ceps=%d cepstra of the %d bands, so its output is smooth; "
                    "one that is trained now, on filter banks, keeps their detail",
                    trained,
                    model.num_bins,
                )
            else:
                deviations = np.concatenate((deviations, model.detail_deviations))
        self._to_log_mel = deviations[:, None] * cosine_basis(model.num_bins, len(deviations)).T

    def __call__(self, features: ArrayLike) -> Floats:
        """(frames, dim), from one utterance's features."""
        return self.of_speaker([features])[0]

    def of_speaker(self, utterances: Sequence[ArrayLike]) -> list[Floats]:
        """Utterances of one speaker. Each keeps how far its words set it apart from the others."""
        given = [self._space.checked(features) for features in utterances]
        spectra = [self._space.to_log_mel(features) for features in given]
        for log_mel in spectra:
            require_bins(log_mel, self._model.num_bins)
        return list(map(self._transform, given, spectra, self._offsets(spectra)))

    def _offsets(self, spectra: list[Floats]) -> Floats:
        """Each utterance's mean cepstrum less the speaker's, which equalising it alone takes away.

        Where the means differ by more than words can explain, the rest is noise and channel, and stays away.
        """
        deviations = self._model.deviations
        if len(spectra) < 2 or len(deviations) < 2 or not self._model.uses_speakers:
            return np.zeros((len(spectra), len(deviations)), np.float32)
        lengths = np.array([len(log_mel) for log_mel in spectra])
        means = cepstra_of(np.array([log_mel.mean(axis=0) for log_mel in spectra]), len(deviations))
        offsets = (means - np.average(means, axis=0, weights=lengths)) / deviations
        offsets[:, 0] = 0  # the level says nothing of the words
        spread = lengths @ np.mean(offsets[:, 1:] ** 2, axis=1) / (len(spectra) - 1)
        return (offsets * _CORRELATION_FRAMES / max(spread, _CORRELATION_FRAMES)).astype(np.float32)

    def _transform(self, given: Floats, log_mel: Floats, offset: Floats) -> Floats:
        model, options, count = self._model, self._options, len(self._model.deviations)
        rows = network_input(log_mel, count)
        cepstra = rows[:, :count] + model.network(rows)
        # A least-squares estimate shrinks as the noise grows, and the recogniser would take it for silence.
        cepstra /= np.maximum(cepstra.std(axis=0), _LEAST_DEVIATION) ** options.restore_variance
        cepstra += offset
        if len(self._to_log_mel) > count:  # the detail of filter banks is only equalised
            cepstra = np.hstack((cepstra, equalised(cepstra_of(log_mel, model.num_bins)[:, count:])))
        smoothed = arma_filter(cepstra, options.arma) @ self._to_log_mel
        return self._space.from_log_mel(smoothed, given, centred=True)

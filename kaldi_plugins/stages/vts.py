from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from numpy.typing import ArrayLike

from kaldi_plugins.robust.arma import MAX_ORDER
from kaldi_plugins.robust.cdcn_model import CdcnModel, CdcnTrainer
from kaldi_plugins.robust.compensation import CdcnResult
from kaldi_plugins.robust.normalisation import CepstralNormaliser, NormalisationOptions
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.robust.vts import Vts, VtsOptions
from kaldi_plugins.stage import Options, Training, option, stage


@dataclass(frozen=True, kw_only=True)
class FinishOptions(Options):
    normalise: Literal["none", "cms", "cmvn", "heq"] = option("none", "Then normalise each utterance")
    arma: int = option(0, "Then smooth it with an ARMA filter of this order", low=0, high=MAX_ORDER)


@stage("vts", takes="fbank", train=Training(CdcnTrainer, name="cdcn"), pools_speakers=True)
class VtsStage(Vts):
    """Estimate each utterance's noise and channel by a vector Taylor series (VTS), and remove them.

    It is CDCN with the variances compensated too, and takes the model of train-cdcn. Apply it before deltas.
    It does best with --normalise=heq --arma=2.

    Example: kaldi-plugins apply-vts --mfcc-config=conf/mfcc.conf cdcn.npz scp:feats.scp ark:clean.ark
    See also: train-cdcn, apply-cdcn, apply-robust-frontend
    """

    def __init__(
        self, model: CdcnModel, options: VtsOptions, finish: FinishOptions, space: FeatureSpace
    ) -> None:
        super().__init__(model, options, space=space)
        self._finish = CepstralNormaliser(
            NormalisationOptions(method=finish.normalise, arma=finish.arma),
            space=FeatureSpace(extra_columns=space.extra_columns),
        )

    def compensate(self, utterances: Sequence[ArrayLike], *, posteriors: bool = False) -> list[CdcnResult]:
        results = super().compensate(utterances, posteriors=posteriors)
        return [replace(result, features=self._finish(result.features)) for result in results]

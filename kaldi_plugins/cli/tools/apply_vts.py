"""Estimate each utterance's noise and channel by a vector Taylor series (VTS), and remove them.

It is CDCN with the variances compensated too, and takes the model of train-cdcn. Apply it before deltas, to
training and test data alike. It does best with --normalise=heq --arma=2.

Example: kaldi-plugins apply-vts --mfcc-config=conf/mfcc.conf cdcn.npz scp:feats.scp ark:clean.ark
See also: train-cdcn, apply-cdcn, apply-robust-frontend
"""

from dataclasses import dataclass
from typing import Literal

from kaldi_plugins.jobs.compensation import CompensationOptions, run_compensation
from kaldi_plugins.jobs.feature_space import SpaceOptions
from kaldi_plugins.options import option
from kaldi_plugins.robust import CdcnModel, CepstralNormaliser, NormalisationOptions, Vts, VtsOptions
from kaldi_plugins.robust.arma import MAX_ORDER

TASK = "robust"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(CompensationOptions):
    normalise: Literal["none", "cms", "cmvn", "heq"] = option("none", "Then normalise each utterance")
    arma: int = option(0, "Then smooth it with an ARMA filter of this order", low=0, high=MAX_ORDER)


def main(
    model: str,
    feats_rspecifier: str,
    feats_wspecifier: str,
    options: VtsOptions,
    features: SpaceOptions,
    stage: ToolOptions,
) -> None:
    trained = CdcnModel.load(model)
    vts = Vts(trained, options, space=features.space(trained.settings))
    normalise = CepstralNormaliser(NormalisationOptions(method=stage.normalise, arma=stage.arma))
    run_compensation(vts, feats_rspecifier, feats_wspecifier, stage, normalise)

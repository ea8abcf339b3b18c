"""Normalise each utterance by CMS, CMVN or HEQ, with its own statistics, a codebook's, or both.

Apply it before deltas, to training and test data alike; give clean training data --noise-frames=0.

Example: kaldi-plugins apply-cepstral-norm --method=heq scp:feats.scp ark:normalised.ark
Example: kaldi-plugins apply-cepstral-norm --method=heq --stats=associative --codebook=codebook.npz \\
           --mfcc-config=conf/mfcc.conf scp:feats.scp ark:normalised.ark
See also: train-codebook, apply-cdcn
"""

import logging
from dataclasses import dataclass

from kaldi_plugins.io import read_features
from kaldi_plugins.jobs.driver import StageOptions, run_stage
from kaldi_plugins.jobs.feature_space import SpaceOptions
from kaldi_plugins.options import Options, flag_name, option
from kaldi_plugins.robust import CepstralNormaliser, Codebook, NormalisationOptions

TASK = "robust"
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ModelOptions(Options):
    codebook: str | None = option(None, "File from train-codebook, for --stats=codebook or associative")


def main(
    feats_rspecifier: str,
    feats_wspecifier: str,
    options: NormalisationOptions,
    model: ModelOptions,
    features: SpaceOptions,
    stage: StageOptions,
) -> None:
    _warn_of_idle_flags(options, model)
    codebook = Codebook.load(model.codebook) if model.codebook and options.needs_codebook else None
    space = features.space(codebook.settings if codebook else None)
    normalise = CepstralNormaliser(options, codebook=codebook, space=space)
    run_stage(
        read_features(feats_rspecifier), lambda _key, matrix: normalise(matrix), feats_wspecifier, stage
    )


def _warn_of_idle_flags(options: NormalisationOptions, model: ModelOptions) -> None:
    """A forgotten --stats would otherwise give the plain method without a word."""
    used: tuple[str, ...] = ()
    if options.needs_codebook and options.stats == "associative":
        used = ("beta", "round_counts") if options.method == "heq" else ("alpha",)
    if options.needs_codebook:
        used += ("noise_from",)
    idle = [
        field
        for field in ("alpha", "beta", "round_counts", "noise_from")
        if field not in used and getattr(options, field) != getattr(NormalisationOptions, field)
    ]
    if model.codebook and not options.needs_codebook:
        idle.append("codebook")
    for field in idle:
        _log.warning(
            "--%s has no effect with --method=%s --stats=%s", flag_name(field), options.method, options.stats
        )

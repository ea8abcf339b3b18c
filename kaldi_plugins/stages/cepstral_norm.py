import logging

from kaldi_plugins.options import flag_name
from kaldi_plugins.robust.codebook import Codebook, CodebookTrainer
from kaldi_plugins.robust.normalisation import CepstralNormaliser, NormalisationOptions
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.stage import Training, stage

_log = logging.getLogger(__name__)


@stage(
    "cepstral-norm",
    train=Training(
        CodebookTrainer,
        name="codebook",
        needed=lambda options: options.needs_codebook,
        flags_for_training_data=("--noise-frames=0",),  # clean speech takes the clean codebook
    ),
)
class NormalisationStage(CepstralNormaliser):
    """Normalise each utterance by CMS, CMVN or HEQ, with its own statistics, a codebook's, or both.

    Apply it before deltas. --stats=codebook and --stats=associative need a --codebook; with one, give clean
    training data --noise-frames=0.

    Example: kaldi-plugins apply-cepstral-norm --method=heq scp:feats.scp ark:normalised.ark
    Example: kaldi-plugins apply-cepstral-norm --method=heq --stats=associative --codebook=codebook.npz \\
               --mfcc-config=conf/mfcc.conf scp:feats.scp ark:normalised.ark
    See also: train-codebook, apply-cdcn
    """

    def __init__(self, model: Codebook | None, options: NormalisationOptions, space: FeatureSpace) -> None:
        _warn_of_idle_flags(options)
        super().__init__(options, codebook=model, space=space)


def _warn_of_idle_flags(options: NormalisationOptions) -> None:
    """A forgotten --stats would otherwise give the plain method without a word."""
    used: tuple[str, ...] = ()
    if options.needs_codebook and options.stats == "associative":
        used = ("beta", "round_counts") if options.method == "heq" else ("alpha",)
    if options.needs_codebook:
        used += ("noise_from",)
    for field in "alpha", "beta", "round_counts", "noise_from":
        if field not in used and getattr(options, field) != getattr(NormalisationOptions, field):
            _log.warning(
                "--%s has no effect with --method=%s --stats=%s",
                flag_name(field),
                options.method,
                options.stats,
            )

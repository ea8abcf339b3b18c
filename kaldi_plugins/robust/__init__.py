"""Stages that make features robust to noise and to a change of channel."""

from typing import TYPE_CHECKING

from kaldi_plugins.lazy import export_lazily

if TYPE_CHECKING:
    from kaldi_plugins.robust.arma import ArmaStream, arma_filter
    from kaldi_plugins.robust.cdcn import Cdcn, CdcnOptions
    from kaldi_plugins.robust.cdcn_model import CdcnModel, CdcnTrainingOptions, train_cdcn
    from kaldi_plugins.robust.codebook import Codebook, CodebookOptions, train_codebook
    from kaldi_plugins.robust.compensation import CdcnResult
    from kaldi_plugins.robust.frontend import RobustFrontend, RobustOptions
    from kaldi_plugins.robust.frontend_model import RobustModel, RobustTrainingOptions, train_robust_frontend
    from kaldi_plugins.robust.normalisation import CepstralNormaliser, NormalisationOptions
    from kaldi_plugins.robust.space import FeatureSpace
    from kaldi_plugins.robust.vts import Vts, VtsOptions

__all__ = [
    "ArmaStream",
    "Cdcn",
    "CdcnModel",
    "CdcnOptions",
    "CdcnResult",
    "CdcnTrainingOptions",
    "CepstralNormaliser",
    "Codebook",
    "CodebookOptions",
    "FeatureSpace",
    "NormalisationOptions",
    "RobustFrontend",
    "RobustModel",
    "RobustOptions",
    "RobustTrainingOptions",
    "Vts",
    "VtsOptions",
    "arma_filter",
    "train_cdcn",
    "train_codebook",
    "train_robust_frontend",
]

export_lazily(
    __name__,
    {
        "arma": ["ArmaStream", "arma_filter"],
        "cdcn": ["Cdcn", "CdcnOptions"],
        "cdcn_model": ["CdcnModel", "CdcnTrainingOptions", "train_cdcn"],
        "codebook": ["Codebook", "CodebookOptions", "train_codebook"],
        "compensation": ["CdcnResult"],
        "frontend": ["RobustFrontend", "RobustOptions"],
        "frontend_model": ["RobustModel", "RobustTrainingOptions", "train_robust_frontend"],
        "normalisation": ["CepstralNormaliser", "NormalisationOptions"],
        "space": ["FeatureSpace"],
        "vts": ["Vts", "VtsOptions"],
    },
)

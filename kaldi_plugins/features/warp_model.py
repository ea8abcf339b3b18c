"""The model that warps are estimated under, and its file."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from kaldi_plugins.errors import InputError
from kaldi_plugins.features.mvdr_options import FrontEndOptions
from kaldi_plugins.io.limits import MIN_VARIANCE
from kaldi_plugins.io.model_files import ModelFormat
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.stats.gmm import DiagGmm

_FORMAT = ModelFormat("warp GMM", 1)


@dataclass(frozen=True, eq=False)
class WarpModel:
    """A GMM of normalised cepstra without C0, and the front end that they came from."""

    gmm: DiagGmm
    front_end: FrontEndOptions

    @property
    def settings(self) -> dict[str, Any]:
        """The front end's options, with the order and the warp factor spelled out."""
        settings = dataclasses.asdict(self.front_end)
        if self.front_end.envelope != "fft":
            settings.update(order=self.front_end.model_order, warp_factor=self.front_end.all_pass_factor)
        return settings

    def save(self, name: FileName) -> None:
        _FORMAT.save(name, dataclasses.asdict(self.gmm), self.settings)

    @classmethod
    def load(cls, name: FileName) -> "WarpModel":
        file = _FORMAT.load(name)
        gmm = DiagGmm(file.array("weights", 1), file.array("means", 2), file.array("variances", 2))
        front_end = file.options(FrontEndOptions)
        fits = gmm.means.shape == gmm.variances.shape == (gmm.size, front_end.num_ceps - 1)
        if not (fits and gmm.size and (gmm.weights > 0).all() and (gmm.variances > MIN_VARIANCE).all()):
            raise InputError(f"{name}: its Gaussians are damaged")
        return cls(gmm, front_end)

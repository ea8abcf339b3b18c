"""The restoration model's file, and the one that ships with the package."""

import functools
from dataclasses import dataclass, field

import numpy as np

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.model_files import ModelFormat, Settings
from kaldi_plugins.io.resources import shipped_model
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.nn.network import Network
from kaldi_plugins.restore.layout import NUM_INPUTS, NUM_OUTPUTS

SHIPPED = "shipped"

_FORMAT = ModelFormat("restore", 1)


@dataclass(frozen=True, eq=False)
class RestoreModel:
    """A network from noisy band powers to gains. ``settings`` records how it was trained."""

    network: Network
    settings: Settings = field(default_factory=dict)

    def __post_init__(self) -> None:
        if (self.network.num_inputs, self.network.num_outputs) != (NUM_INPUTS, NUM_OUTPUTS):
            raise InputError(f"its network must have {NUM_INPUTS} inputs and {NUM_OUTPUTS} outputs")

    def save(self, name: FileName) -> None:
        _FORMAT.save(name, self.network.to_arrays(dtype=np.float16), self.settings)

    @classmethod
    def load(cls, name: FileName = SHIPPED) -> "RestoreModel":
        """A file of ``train-restore``, or by default the shipped model."""
        return _shipped() if name == SHIPPED else _read(name)


def _read(name: FileName) -> RestoreModel:
    file = _FORMAT.load(name)
    network = Network.from_file(file)
    with blame(file.name):
        return RestoreModel(network, file.settings)


@functools.cache
def _shipped() -> RestoreModel:
    return _read(shipped_model("restore"))

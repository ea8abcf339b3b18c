"""Sends each utterance to the specialist model of its class."""

import functools
import logging
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kaldi_plugins.asr.kaldi_format import read_model
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.text import read_map
from kaldi_plugins.options import Options, option

MODELS_IN_MEMORY = 16
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class RoutingOptions(Options):
    utt2class: str | None = option(None, "File of each utterance's class, such as its condition or speaker")
    class_models: str | None = option(None, "Folder of CLASS.mdl from adapt-gmm, to use in the model's place")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.class_models and not self.utt2class:
            raise InputError("--class-models needs --utt2class, the class of each utterance")
        if self.class_models and not Path(self.class_models).is_dir():
            raise InputError(f"--class-models={self.class_models} is not a folder")

    def router(self, general: AcousticModel) -> "Router":
        """For tools in which the classes serve nothing but the choice of a model."""
        if self.utt2class and not self.class_models:
            raise InputError("--utt2class needs --class-models, the folder of the classes' models")
        return Router(general, self)


class Router:
    """Gives the model of an utterance: its specialist, or else the general one."""

    def __init__(self, general: AcousticModel, options: RoutingOptions) -> None:
        self._general, self._folder = general, options.class_models
        self.classes = read_map(options.utt2class) if options.utt2class else {}
        for key, name in self.classes.items():
            if not re.fullmatch(r"[^\s/.][^\s/]*", name):
                raise InputError(f"{options.utt2class}: the class '{name}' of {key} cannot be a file's name")
        self.for_class = functools.lru_cache(MODELS_IN_MEMORY)(self._load)

    def __call__(self, key: str) -> AcousticModel:
        if self._folder and key not in self.classes:
            _log.warning("%s has no class; using the general model", key)
        return self.for_class(self.classes.get(key))

    def _load(self, name: str | None) -> AcousticModel:
        general = self._general
        if not (self._folder and name):
            return general
        if not (path := Path(self._folder, f"{name}.mdl")).exists():
            _log.warning("there is no %s; using the general model", path)
            return general
        model = read_model(path)
        if model.dim != general.dim or not np.array_equal(
            model.transitions.pdf_of, general.transitions.pdf_of
        ):
            raise InputError(f"{path} was not adapted from the general model: their states differ")
        return replace(model, expansion=general.expansion)

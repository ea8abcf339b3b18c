"""Stages in a row, on arrays, from a text such as ``restore | cdcn --iterations=10 cdcn.npz``."""

import shlex
from collections.abc import Callable
from itertools import groupby
from typing import Any, NamedTuple

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.kaldi.config import parse_flag
from kaldi_plugins.options import Options, build_options, flags_of
from kaldi_plugins.registry import find_stage
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.stage import Stage
from kaldi_plugins.stages.runner.declared import load_model, on_audio, on_features


class _Link(NamedTuple):
    stage: Stage
    options: list[Options]
    model: Any


class Pipe:
    """Each stage is written as its name or file, its flags, and its model if it has one."""

    def __init__(self, text: str, space: FeatureSpace | None) -> None:
        """``space`` describes the features, and is None where only audio may pass."""
        self.all_channels = False
        """Whether a stage wants several channels together."""
        self._on_audio: list[Callable[..., Floats]] = []
        self._on_features: list[Callable[[Floats], Floats]] = []
        for name, *words in _commands(text):
            link = _link(find_stage(name), words)
            with blame(name):
                if link.stage.is_extractor:
                    raise InputError("it computes features of its own, and cannot stand in a pipe")
                if link.stage.takes == "audio":
                    if self._on_features:
                        raise InputError("the stages on audio must come first")
                    self._on_audio.append(on_audio(*link))
                    self.all_channels |= link.stage.all_channels
                elif space:
                    self._on_features.append(on_features(*link, space))
                else:
                    raise InputError("it takes cepstra or filter banks, and there are none here")

    @property
    def changes_features(self) -> bool:
        return bool(self._on_features)

    def audio(self, samples: Floats, rate: int) -> Floats:
        """(samples,), or (samples, channels), which a stage with ``all_channels`` may reduce to one."""
        for transform in self._on_audio:
            samples = transform(samples, rate)
        return samples

    def features(self, features: Floats) -> Floats:
        for transform in self._on_features:
            features = transform(features)
        return features


def _commands(text: str) -> list[list[str]]:
    lexer = shlex.shlex(text, posix=True, punctuation_chars="|")
    lexer.whitespace_split, lexer.commenters = True, ""
    try:
        return [list(words) for is_bar, words in groupby(lexer, "|".__eq__) if not is_bar]
    except ValueError as error:
        raise InputError(f"{text}: {str(error).lower()}") from None


def _link(stage: Stage, words: list[str]) -> _Link:
    kinds = stage.setup.option_classes.values()
    flags = {name: flag for kind in kinds for name, flag in flags_of(kind).items()}
    given: dict[str, str] = {}
    models = []
    with blame(stage.name):
        for word in words:
            if word.startswith("--") and not word.startswith(f"--{stage.model_name}="):
                given |= parse_flag(word, flags)
            else:
                models.append(word.removeprefix(f"--{stage.model_name}="))
        if len(models) > 1:
            raise InputError(
                f"it takes one model at most, but has {' and '.join(models)}; write --name=value"
            )
        options = [build_options(kind, given) for kind in kinds]
    return _Link(stage, options, load_model(stage, models[0] if models else None, options))

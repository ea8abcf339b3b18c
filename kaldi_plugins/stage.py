"""What a stage is. It is declared once; its tool, help, step and place in the recipes follow from that.

    @stage("floor")
    def floor(features: Floats, options: FloorOptions) -> Floats:
        '''Raise what is too low.'''
        return np.maximum(features, options.least)

docs/stages.md is the guide. ``registry`` finds the stages, and ``stages.runner`` runs them.
"""

import inspect
import re
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option

__all__ = ["Floats", "Options", "Training", "option", "stage"]

Kind = Literal["features", "fbank", "audio"]
Code = TypeVar("Code", bound=Callable[..., Any])


class Binding:
    """Binds a function's or a constructor's parameters: options by their class, and the rest by name."""

    def __init__(self, code: Callable[..., Any], *, is_method: bool = False) -> None:
        """A function's first parameter is the data, which a constructor does not get."""
        self.code = code
        parameters = list(inspect.signature(code, eval_str=True).parameters.values())
        leading = 0 if inspect.isclass(code) else 1 + is_method
        if len(parameters) < leading:
            raise InputError(f"{code.__qualname__} needs a first parameter, for the data")
        self.parameters = {parameter.name: parameter for parameter in parameters[leading:]}

    @property
    def doc(self) -> str:
        return inspect.cleandoc(self.code.__doc__ or "")

    @cached_property
    def option_classes(self) -> dict[str, type[Options]]:
        hints = {name: self.class_of(name) for name in self.parameters}
        return {name: hint for name, hint in hints.items() if hint and issubclass(hint, Options)}

    def class_of(self, name: str) -> type | None:
        """The class that a parameter is annotated with, also in ``X | None``."""
        hint = self.parameters[name].annotation
        if type(None) in typing.get_args(hint):
            hint = typing.get_args(hint)[0]
        return hint if inspect.isclass(hint) and not typing.get_origin(hint) else None

    def require_only(self, offered: Sequence[str]) -> None:
        for name, parameter in self.parameters.items():
            if (
                name not in offered
                and name not in self.option_classes
                and parameter.default is parameter.empty
            ):
                raise InputError(
                    f"nothing can be given for '{name}' of {self.code.__qualname__}; annotate it with an "
                    f"Options class{''.join(f', or call it {each}' for each in offered)}"
                )

    def arguments(self, options: Sequence[Options], **offered: object) -> dict[str, Any]:
        """Its keyword arguments. An options class that is missing from ``options`` gets its defaults."""
        given = {type(each): each for each in options}
        chosen = {name: given.get(kind) or kind() for name, kind in self.option_classes.items()}
        return {name: value for name, value in offered.items() if name in self.parameters} | chosen


@dataclass(frozen=True)
class Training:
    """How a stage's model is made. Where the defaults will do, ``train=fit`` is enough.

    ``fit`` takes the utterances and returns a dict of arrays, or an object with ``save`` and ``load``. Its
    tool is ``train-NAME``, after the stage unless there is a ``name``. With ``needed``, a function of the
    stage's ``options``, the model is optional, and is given as ``--NAME=FILE``. A recipe adds the
    ``flags_for_training_data`` when it applies the stage to the data that the model was fitted to.
    """

    fit: Callable[..., Any]
    name: str | None = None
    needed: Callable[[Any], bool] | None = None
    flags_for_training_data: tuple[str, ...] = ()


@dataclass(frozen=True)
class Stage:
    name: str
    code: Callable[..., Any]
    takes: Kind
    gives: Kind
    training: Training | None
    needs_retraining: bool
    own_tool: str | None
    pools_speakers: bool
    all_channels: bool

    def __post_init__(self) -> None:
        kinds = typing.get_args(Kind)
        if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", self.name):
            raise InputError(f"'{self.name}' cannot name a stage; use small letters, digits and hyphens")
        if self.takes not in kinds or self.gives not in kinds:
            raise InputError(f"takes and gives must be one of {', '.join(kinds)}")
        if self.takes not in ("audio", self.gives):
            raise InputError(f"a stage that takes {self.takes} gives {self.takes}")
        if self.all_channels and self.gives != "audio":
            raise InputError("all_channels is for a stage that takes and gives audio")
        if self.pools_speakers and (self.takes == "audio" or not hasattr(self.code, "of_speaker")):
            raise InputError("pools_speakers is for a class on features with a method of_speaker")
        if not self.setup.doc:
            raise InputError(f"{self.code.__qualname__} needs a docstring, which is the head of its help")
        space = [] if self.takes == "audio" else ["space"]
        fixed = [*space, *(["model"] if self.training else [])]
        if self.call is self.setup:
            self.call.require_only([*fixed, *self._per_utterance])
        else:
            self.setup.require_only(fixed)
            self.call.require_only(self._per_utterance)
        if self.training:
            self.fit.require_only(space)
            if "model" not in self.setup.parameters:
                raise InputError(f"{self.code.__qualname__} is trained, and so needs a parameter 'model'")

    @cached_property
    def setup(self) -> Binding:
        """The function, or the class's constructor."""
        return Binding(self.code)

    @cached_property
    def call(self) -> Binding:
        """What is run on each utterance."""
        if not inspect.isclass(self.code):
            return self.setup
        if "__call__" not in dir(self.code):
            raise InputError(f"{self.code.__qualname__} needs a __call__, which takes an utterance")
        return Binding(self.code.__call__, is_method=True)

    @cached_property
    def fit(self) -> Binding:
        assert self.training
        return Binding(self.training.fit)

    @property
    def is_extractor(self) -> bool:
        return self.takes == "audio" and self.gives != "audio"

    @property
    def tool(self) -> str:
        return self.own_tool or (f"compute-{self.name}-feats" if self.is_extractor else f"apply-{self.name}")

    @property
    def model_name(self) -> str:
        return (self.training and self.training.name) or self.name

    @property
    def training_tool(self) -> str | None:
        return f"train-{self.model_name}" if self.training else None

    @property
    def training_doc(self) -> str:
        return self.fit.doc or f"Train the model of {self.tool}."

    @property
    def _per_utterance(self) -> list[str]:
        return (
            ["rate", "seed", "vtln_warp"] if self.is_extractor else ["rate"] if self.takes == "audio" else []
        )


def stage(
    name: str,
    *,
    takes: Kind = "features",
    gives: Kind | None = None,
    train: Callable[..., Any] | Training | None = None,
    needs_retraining: bool | None = None,
    own_tool: str | None = None,
    pools_speakers: bool | None = None,
    all_channels: bool = False,
) -> Callable[[Code], Code]:
    """Declare a function, or a class whose objects are called, as a stage. It stays what it was.

    It ``takes`` the features in the form in which they will be written, or as log-mel spectra (``fbank``), or
    ``audio`` on the 16-bit scale, and ``gives`` the same; from audio, also ``features`` or ``fbank``.
    ``needs_retraining`` says that its output only suits a recogniser that is trained on it, which is assumed
    unless it gives audio. ``own_tool`` names a tool that is written by hand, so that none is derived.

    With ``pools_speakers``, its tool has --utt2spk, and gives the method ``of_speaker`` a list of a speaker's
    utterances. With ``all_channels``, audio of several channels comes as (samples, channels), and may be
    returned in that shape or as (samples,).
    """
    training = train if train is None or isinstance(train, Training) else Training(train)
    output = gives or takes
    retrain = output != "audio" if needs_retraining is None else needs_retraining

    def declare(code: Code) -> Code:
        pools = pools_speakers
        if pools is None:
            pools = hasattr(code, "of_speaker") and "space" in inspect.signature(code).parameters
        declared = Stage(name, code, takes, output, training, retrain, own_tool, pools, all_channels)
        code.__stage__ = declared  # type: ignore[attr-defined]
        return code

    return declare


def declared_in(namespace: Mapping[str, object]) -> list[Stage]:
    """The stages among a module's names. A subclass of a stage is none until it is declared too."""
    found = (getattr(value, "__dict__", {}).get("__stage__") for value in namespace.values())
    return list(dict.fromkeys(each for each in found if isinstance(each, Stage)))

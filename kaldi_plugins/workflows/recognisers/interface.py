"""What every kind of recogniser takes and gives."""

import dataclasses
import importlib.util
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple, TypeVar

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io.audio.recording import Waveform
from kaldi_plugins.options import Options, flag_name, option

T = TypeVar("T")

_FILLER = re.compile(r"<.*>|\[.*\]|\+\+.*\+\+|!SIL", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class RecogniserOptions(Options):
    recogniser: str | None = option(
        None, "A Kaldi experiment directory, pocketsphinx, whisper:NAME_OR_FOLDER or command:CMD"
    )
    graph: str | None = option(None, "Kaldi: the graph directory, unless the experiment has just one")
    mfcc_config: str | None = option(None, "Kaldi: the training's mfcc.conf, unless it is in the recipe")
    ivector_extractor: str | None = option(None, "Kaldi nnet3: the directory of final.ie, unless it is near")
    acoustic_scale: float | None = option(
        None, "Kaldi: one over the LM weight; by default as in its decoding scripts", low=1e-6
    )
    word_penalty: float | None = option(None, "Kaldi: cost of each word; more gives fewer insertions")
    beam: float | None = option(None, "Kaldi: search beam; by default 16, or 15 for nnet3", low=0.1)
    language: str | None = option(None, "Whisper: a code such as en or de; by default it is detected")
    whisper_padding: float | None = option(
        None,
        "Whisper: seconds of silence after an utterance; by default up to 30 s in all. 3 is faster",
        low=0,
    )


class Utterance(NamedTuple):
    key: str
    speaker: str
    audio: Waveform

    def samples_at(self, rate: int) -> Floats:
        return resample(self.audio.samples, self.audio.rate, rate)


class Word(NamedTuple):
    """Times are in seconds from the utterance's start. What the recogniser does not tell is None."""

    text: str
    start: float | None = None
    end: float | None = None
    confidence: float | None = None


class RecogniserError(InputError):
    """A recogniser failed, or what it printed is no transcript."""

    @classmethod
    def of(cls, name: str, what: str, log: str = "") -> "RecogniserError":
        """With the most telling line of its log: Kaldi's first error, or else the last line."""
        lines = [line.strip() for line in log.splitlines() if line.strip()]
        cause = next((line for line in lines if line.startswith("ERROR")), lines[-1] if lines else "")
        return cls(f"the recogniser '{name}' {what}{f': {cause[:300]}' if cause else ''}")


class Recogniser(ABC):
    """Subclasses load their models on first use, so that forked workers can share one object."""

    adapts: ClassVar[bool] = False
    """Whether an utterance's words may depend on the speaker's other utterances."""
    batch_seconds: ClassVar[float] = 30.0
    """Enough audio for one call to hide the cost of starting it."""
    window_seconds: ClassVar[float] = 0.0
    """Any utterance up to this length costs the same, and gains from its context."""
    restoration: ClassVar[Literal["full", "gentle"]] = "full"
    """The mode of restoration that is likelier to help it."""
    rate: int | None = None
    """The sample rate that it was trained on, if it is known."""
    own_options: tuple[str, ...] = ()

    def __init__(self, options: RecogniserOptions) -> None:
        self.name = options.recogniser or type(self).__name__
        fields = (field.name for field in dataclasses.fields(RecogniserOptions))
        self.settings = {name: value for name in fields if (value := getattr(options, name)) is not None}
        if unused := sorted(self.settings.keys() - {"recogniser", *self.own_options}):
            raise InputError(f"--{flag_name(unused[0])} is of no use to the recogniser '{self.name}'")

    @abstractmethod
    def recognise(self, utterances: Sequence[Utterance], *, times: bool = False) -> dict[str, list[Word]]:
        """The words by key. An utterance that the recogniser left out has no entry.

        Without ``times``, a recogniser may spare itself the times and confidences.
        """

    def files(self) -> Iterable[Path]:
        """Those on which its words depend."""
        return ()

    def stamps(self) -> set[str]:
        """One for each of its files, which changes with the file."""
        statuses = ((path, path.stat()) for path in self.files())
        return {f"{path.resolve()} {status.st_size} {status.st_mtime_ns}" for path, status in statuses}

    def batches(
        self, items: Iterable[T], speaker: Callable[[T], str], seconds: Callable[[T], float]
    ) -> list[list[T]]:
        """The items for each call of ``recognise``. If it adapts, a speaker's items stay together."""
        groups: dict[object, list[T]] = {}
        for index, item in enumerate(items):
            groups.setdefault(speaker(item) if self.adapts else index, []).append(item)
        batches: list[list[T]] = []
        filled = self.batch_seconds
        for group in groups.values():
            if filled >= self.batch_seconds:
                batches.append([])
                filled = 0
            batches[-1] += group
            filled += sum(map(seconds, group))
        return batches


def without_fillers(words: Iterable[Word]) -> list[Word]:
    """Less the lexicon's entries for silence, noise and unknown words, such as ``<sil>`` and ``[NOISE]``."""
    return [word for word in words if not _FILLER.fullmatch(word.text)]


def write_scratch(path: Path, lines: Iterable[str]) -> None:
    """At once, for another program; ``write_lines`` would wait for a caller's ``all_or_nothing``."""
    path.write_bytes("".join(f"{line}\n" for line in lines).encode(errors="surrogateescape"))


def require_extra(extra: str, *modules: str) -> None:
    for module in modules:
        if not importlib.util.find_spec(module):
            raise InputError(f"{extra} needs the package {module}; run: pip install 'kaldi-plugins[{extra}]'")

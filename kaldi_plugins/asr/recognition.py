"""How the tools recognise an utterance: with the model of its class, adapted to it if they are asked to."""

import functools
import logging
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr import DecodeOptions, Decoder
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.mllr import Mllr, MllrOptions, mllr_stats
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.recogniser_input import InputOptions, Table
from kaldi_plugins.asr.routing import MODELS_IN_MEMORY, Router, RoutingOptions
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.kaldi.speakers import Speakers
from kaldi_plugins.options import option
from kaldi_plugins.run.tables import map_utterances

R = TypeVar("R")

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class RecognitionOptions(MllrOptions, RoutingOptions, InputOptions, DecodeOptions):
    adapt_passes: int = option(0, "Times to adapt by MLLR to the words just found, and decode again", low=0)
    adapt_to: Literal["utterance", "speaker"] = option(
        "utterance", "What --adapt-passes adapts to; a speaker's utterances are pooled within each class"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.adapt_to == "speaker" and not (self.adapt_passes and (self.utt2spk or self.spk2utt)):
            raise InputError("--adapt-to=speaker needs --adapt-passes and --utt2spk")

    def recognise_table(
        self, decoder: Decoder, table: Table, summarise: Callable[[str, Floats, Hypothesis], R], nj: int
    ) -> Generator[tuple[str, R], None, None]:
        """What ``summarise`` makes of each utterance's key, features and hypothesis."""
        router = self.router(decoder.model)
        adapter_of = functools.lru_cache(MODELS_IN_MEMORY)(functools.partial(Mllr, options=self))
        model_of: Callable[[str], AcousticModel] = router
        if self.adapt_to == "speaker":
            utterances = list(table)
            for _ in range(self.adapt_passes):
                model_of = self._adapted(decoder, utterances, model_of, router, adapter_of, nj)
            table = iter(utterances)

        def recognise(key: str, features: Floats) -> R:
            current = first = model_of(key)
            hypothesis = decoder.search(current.log_likelihoods(features))
            is_adapted = hypothesis.path.reached_final and self.adapt_to == "utterance"
            for _ in range(self.adapt_passes if is_adapted else 0):
                stats = mllr_stats(current, features, hypothesis.path.transition_ids)
                current = adapter_of(first).adapt(stats)
                hypothesis = decoder.search(current.log_likelihoods(features))
            if not hypothesis.path.reached_final:
                _log.warning("%s: no path within the beam reached an end; using the best partial one", key)
            return summarise(key, features, hypothesis)

        return map_utterances(table, recognise, nj)

    def _adapted(
        self,
        decoder: Decoder,
        utterances: Sequence[tuple[str, Floats]],
        model_of: Callable[[str], AcousticModel],
        router: Router,
        adapter_of: Callable[[AcousticModel], Mllr],
        nj: int,
    ) -> Callable[[str], AcousticModel]:
        """Decode with ``model_of``, and give each utterance its class's model, adapted to its speaker."""
        speakers = Speakers(self)
        groups = {key: (speakers.of(key), router.classes.get(key)) for key, _ in utterances}

        def gather(key: str, features: Floats) -> Floats | None:
            path = decoder.search(model_of(key).log_likelihoods(features)).path
            return mllr_stats(model_of(key), features, path.transition_ids) if path.reached_final else None

        totals: dict[tuple[str, str | None], Floats] = {}
        for key, stats in map_utterances(utterances, gather, nj):
            if stats is not None:
                totals[groups[key]] = stats + totals.get(groups[key], 0)

        @functools.lru_cache(MODELS_IN_MEMORY)
        def adapted(group: tuple[str, str | None]) -> AcousticModel:
            source = router.for_class(group[1])
            return adapter_of(source).adapt(totals[group]) if group in totals else source

        return lambda key: adapted(groups[key])

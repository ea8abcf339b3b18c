"""How the tools recognise an utterance: with the model of its class, adapted to it if they are asked to."""

import functools
import logging
from collections.abc import Callable
from dataclasses import dataclass

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr import DecodeOptions, Decoder
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.mllr import Mllr, MllrOptions, mllr_stats
from kaldi_plugins.asr.recogniser_input import InputOptions
from kaldi_plugins.asr.routing import MODELS_IN_MEMORY, RoutingOptions
from kaldi_plugins.options import option

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class RecognitionOptions(MllrOptions, RoutingOptions, InputOptions, DecodeOptions):
    adapt_passes: int = option(
        0, "Times to adapt by MLLR to an utterance's own result, and decode again", low=0
    )

    def recogniser(self, decoder: Decoder) -> Callable[[str, Floats], Hypothesis]:
        """A function of an utterance's key and features."""
        model_of = self.router(decoder.model)
        adapter_of = functools.lru_cache(MODELS_IN_MEMORY)(functools.partial(Mllr, options=self))

        def recognise(key: str, features: Floats) -> Hypothesis:
            current = first = model_of(key)
            hypothesis = decoder.search(current.log_likelihoods(features))
            for _ in range(self.adapt_passes if hypothesis.path.reached_final else 0):
                stats = mllr_stats(current, features, hypothesis.path.transition_ids)
                current = adapter_of(first).adapt(stats)
                hypothesis = decoder.search(current.log_likelihoods(features))
            if not hypothesis.path.reached_final:
                _log.warning("%s: no path within the beam reached an end; using the best partial one", key)
            return hypothesis

        return recognise

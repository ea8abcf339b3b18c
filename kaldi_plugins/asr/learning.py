"""Training and adapting a recogniser on utterances in memory, as the tools do on files."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, as_features
from kaldi_plugins.asr.aligner import Aligner
from kaldi_plugins.asr.decoder import DecodeOptions, Decoder
from kaldi_plugins.asr.grammar import arpa_grammar, loop_grammar
from kaldi_plugins.asr.graph import decoding_graph
from kaldi_plugins.asr.lang import Lang, LangOptions
from kaldi_plugins.asr.lexicon import read_lexicon
from kaldi_plugins.asr.mllr import Mllr, MllrOptions, mllr_stats
from kaldi_plugins.asr.training import TrainOptions, train_model
from kaldi_plugins.asr.training_data import BATCH_SIZE
from kaldi_plugins.asr.training_set import Example, accumulate
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.streams import FileName


def train_gmm_hmm(
    utterances: Iterable[tuple[ArrayLike, Sequence[str]]],
    lexicon: FileName,
    options: TrainOptions | None = None,
    *,
    lang: LangOptions | None = None,
    arpa: FileName | None = None,
    search: DecodeOptions | None = None,
) -> Decoder:
    """A recogniser from static features and their words: prepare-lang, train-gmm-hmm and make-graph.

    Without an ``arpa`` language model, any sequence of the lexicon's words is allowed.
    """
    language = Lang.build(read_lexicon(lexicon), lang or LangOptions())
    grammar = arpa_grammar(language, arpa) if arpa else loop_grammar(language)
    examples: list[Example] = []
    for index, (features, words) in enumerate(utterances):
        with blame(key := f"utterance {index}"):
            examples.append(Example(key, as_features(features), _as_words(words)))
    dims = sorted({example.features.shape[1] for example in examples})
    if len(dims) != 1:
        raise InputError(f"the utterances differ in dimension: {dims}" if dims else "there are no utterances")
    batches = [examples[start : start + BATCH_SIZE] for start in range(0, len(examples), BATCH_SIZE)]
    model = train_model(
        language.topology,
        dims[0],
        partial(accumulate, batches, language),
        options or TrainOptions(),
        silence=language.silence,
        ties=language.ties,
    )
    return Decoder(model, decoding_graph(model.transitions, language, grammar), language, search)


def adapt_gmm(
    decoder: Decoder,
    utterances: Iterable[tuple[ArrayLike, Sequence[str] | None]],
    options: MllrOptions | None = None,
) -> Decoder:
    """A new decoder, with the means adapted by MLLR to these features and their words.

    Where the words are None, the decoder's own are taken. Only that works with Kaldi's triphones.
    """
    model, aligner = decoder.model, None
    total: Floats = np.zeros((model.num_gaussians, 1 + 2 * model.dim))
    for index, (features, words) in enumerate(utterances):
        with blame(f"utterance {index}"):
            if words is None:
                hypothesis = decoder.decode(features)
            else:
                aligner = aligner or Aligner(model, decoder.lang)
                hypothesis = aligner.align(features, _as_words(words))
            total += mllr_stats(model, features, hypothesis.path.transition_ids)
    if not total.any():
        raise InputError("there are no utterances")
    return Decoder(Mllr(model, options).adapt(total), decoder.graph, decoder.lang, decoder.options)


def _as_words(words: Sequence[str]) -> Sequence[str]:
    """A string is a sequence too, but of letters."""
    return words.split() if isinstance(words, str) else words

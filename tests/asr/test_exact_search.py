import numpy as np
import pytest

from kaldi_plugins import kernels
from kaldi_plugins.asr import DecodeOptions, Decoder, viterbi
from kaldi_plugins.asr.fst import Arc, make_fst
from kaldi_plugins.asr.grammar import loop_grammar
from kaldi_plugins.asr.graph import decoding_graph
from kaldi_plugins.asr.lang import Lang, LangOptions
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.search import best_path
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.errors import InputError

needs_kernels = pytest.mark.skipif(not kernels.variant(), reason="the kernels are not built")


def assert_same_paths(ours, theirs):
    assert (ours.word_ids, ours.reached_final) == (theirs.word_ids, theirs.reached_final)
    np.testing.assert_array_equal(ours.transition_ids, theirs.transition_ids)
    assert ours.graph_cost == pytest.approx(theirs.graph_cost, abs=1e-3)


@needs_kernels
@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_path_of_kaldis_decoder_without_a_beam_in_any_graph(seed):
    """Random graphs have epsilon arcs with words, dead ends, and states that nothing leads to."""
    random = np.random.default_rng(seed)
    ends = random.integers(15, size=(random.integers(15, 70), 2)).tolist()
    arcs = [
        Arc(*pair, (index + 1) * (random.random() < 0.8), int(random.integers(3)), random.uniform(0.1, 2))
        for index, pair in enumerate([(0, 1), *ends])
    ]
    graph, pdf_of = make_fst(arcs, {3: 0.5, 7: 0.0}), np.arange(len(arcs) + 1)
    scores = [random.normal(-50, 9, (n, len(pdf_of))).astype(np.float32) for n in random.integers(1, 7, 30)]
    search = viterbi.ExactSearch(graph, pdf_of)
    for own in scores:
        assert_same_paths(
            search.best_path(own, 0.1), best_path(graph, [own], pdf_of, acoustic_scale=0.1, beam=1e6)
        )


@pytest.mark.parametrize("variant", [kernels.variant, lambda: None], ids=["as built", "without kernels"])
def test_it_mends_the_errors_of_a_narrow_beam(variant, monkeypatch):
    monkeypatch.setattr(kernels, "variant", variant)
    lang = Lang.build([(word, [word]) for word in "abcdefghijk"], LangOptions(num_states=16))
    transitions = TransitionModel.monophone(lang.topology)
    model, graph = AcousticModel(transitions, []), decoding_graph(transitions, lang, loop_grammar(lang))
    random, pdfs = np.random.default_rng(0), transitions.num_pdfs
    scores = [random.normal(-50, 20, (n, pdfs)).astype(np.float32) for n in (40, 90, 25)]

    def search(**options):
        return Decoder(model, graph, lang, DecodeOptions(word_penalty=1, **options))

    exact, wide = search(beam=1, exact=True), search(beam=1000).search_all(scores)
    assert [h.words for h in search(beam=1).search_all(scores)] != [h.words for h in wide]
    for together, alone, expected in zip(
        exact.search_all(scores), map(exact.search, scores), wide, strict=True
    ):
        assert together.words == alone.words == expected.words
        np.testing.assert_allclose(together.frame_scores, expected.frame_scores)
        assert together.path.graph_costs()[-1] == pytest.approx(expected.path.graph_costs()[-1], abs=1e-3)


def test_the_tools_give_what_a_wide_beam_gives(cli, toy, workdir):
    for name, flags in {"exact": ("--exact", "--beam=0.1"), "wide": ("--beam=500",)}.items():
        cli("decode-gmm", *flags, f"--ctm={name}.ctm", *toy.decoder, toy.feats, f"ark,t:{name}.text")
        cli(
            "tune-decoder",
            *flags,
            "--word-penalties=-40,0",
            *toy.decoder,
            toy.feats,
            toy.text,
            f"{name}.grid",
        )
    for kind in "ctm", "text", "grid":
        assert (workdir / f"exact.{kind}").read_text() == (workdir / f"wide.{kind}").read_text()


def test_a_loop_that_gains_without_taking_a_frame_is_refused():
    graph = make_fst([Arc(0, 1, 0, 1, -1.0), Arc(1, 0, 0, 0), Arc(0, 0, 1, 0)], {0: 0.0})
    with pytest.raises(InputError, match="loop of negative cost"):
        viterbi.ExactSearch(graph, np.zeros(2, int))

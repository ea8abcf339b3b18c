"""Aurora-2's reference back end: a short pause tied to silence, and a fixed number of Gaussians a state."""

import re

import numpy as np

from kaldi_plugins.asr import Decoder
from kaldi_plugins.io.nist.ctm import read_ctm

from support import read_table


def test_the_pause_shares_the_middle_of_silence_and_stands_only_between_words(cli, toy, workdir):
    cli("prepare-lang", "--short-pause", "--num-silence-states=3", toy.root / "lexicon.txt", "lang")
    sizes = "--gaussians-per-state=2", "--gaussians-per-silence-state=3"
    cli("train-gmm-hmm", *toy.flags, *sizes, toy.root / "train", "lang", "mono")
    cli("make-graph", "lang", "mono/final.mdl", "mono/HCLG.fst")
    decoder = Decoder.load("mono/final.mdl", "mono/HCLG.fst", "lang")
    lang, model = decoder.lang, decoder.model
    pdfs = {phone: [s.pdf for s in model.transitions.states if s.phone == phone] for phone in lang.topology}
    assert pdfs[lang.short_pause] == pdfs[lang.silence][1:2]
    assert [gmm.size for gmm in model.gmms] == [3] * 3 + [2] * 12

    marks = {lang.silence: "S", lang.short_pause: "p"}
    shapes = [
        "".join(marks.get(span.phone, "w") for span in decoder.decode(features).phone_spans)
        for features in read_table(toy.feats).values()
    ]
    assert all(re.fullmatch("S?(wp?)+S?", shape) for shape in shapes)
    assert any("wpw" in shape for shape in shapes)

    cli(
        "decode-gmm", "--exact", "--ctm=ctm", "mono/final.mdl", "mono/HCLG.fst", "lang", toy.feats, "ark:text"
    )
    spans, words = [span for own in toy.truth.values() for span in own], read_ctm("ctm")
    assert [word.word for word in words] == [word for word, _, _ in spans]
    np.testing.assert_allclose([100 * word.start for word in words], [s[1] for s in spans], atol=3.01)


def test_flags_that_do_not_go_together_are_refused(cli, toy, workdir):
    assert "--num-silence-states=3" in cli.fails(
        "prepare-lang", "--short-pause", toy.root / "lexicon.txt", "lang"
    )
    arguments = toy.root / "train", toy.root / "lang", "mono"
    assert "needs --gaussians-per-state" in cli.fails(
        "train-gmm-hmm", "--gaussians-per-silence-state=3", *arguments
    )

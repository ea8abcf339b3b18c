import math

import numpy as np
import pytest

from kaldi_plugins.asr import DecodeOptions, Decoder
from kaldi_plugins.asr.fst import Arc, make_fst, read_fst, write_fst
from kaldi_plugins.asr.lang import Lang, LangOptions
from kaldi_plugins.asr.transitions import PhoneSpan
from kaldi_plugins.asr.word_times import word_spans
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import read_vectors
from kaldi_plugins.io.kaldi.table_reader import read_int_vectors
from kaldi_plugins.io.nist.ctm import read_ctm
from kaldi_plugins.io.text import read_transcripts

from support import read_table, write_table
from toy_speech import LEXICON

ARPA = """\\data\\
ngram 1=7
ngram 2=2

\\1-grams:
-1 </s>
-99 <s> -0.5
-1 abc -0.25
-1 ba
-1 d -0.25
-1 dee
-1 absent

\\2-grams:
-0.125 <s> abc
-0.0625 ba dee

\\end\\
"""


def assert_times_are_true(ctm, truth):
    expected = [(key, *span) for key, spans in truth.items() for span in spans]
    words = read_ctm(ctm)
    assert [(word.recording, word.word) for word in words] == [row[:2] for row in expected]
    frames = [(100 * word.start, 100 * (word.start + word.duration)) for word in words]
    np.testing.assert_allclose(frames, [row[2:] for row in expected], atol=3.01)


def test_decoding_finds_the_words_their_times_and_scores(cli, toy, workdir):
    flags = "--ctm=ctm", "--write-alignments=ark:ali", "--write-frame-scores=ark:scores"
    cli("decode-gmm", *flags, *toy.decoder, toy.feats, "ark,t:text")
    assert cli("score-text", toy.text, "ark:text").stdout.startswith("%WER 0.00 [ 0 / ")
    assert_times_are_true("ctm", toy.truth)
    model = Decoder.load(*toy.decoder).model
    (key, alignment), (_, scores) = next(read_int_vectors("ark:ali")), next(read_vectors("ark:scores"))
    frames = model.frames_of(read_table(toy.feats)[key])
    pdfs = model.transitions.pdf_of[alignment]
    expected = [
        model.gmms[pdf].log_likelihoods(frame[None])[0] for frame, pdf in zip(frames, pdfs, strict=True)
    ]
    np.testing.assert_allclose(scores, expected, atol=0.01)


def test_forced_alignment_finds_the_times(cli, toy, workdir):
    cli("align-gmm", "--ctm=ctm", toy.decoder[0], toy.decoder[2], toy.feats, toy.text, "ark:ali")
    assert_times_are_true("ctm", toy.truth)


def test_segments_place_words_in_their_recording(cli, toy, workdir):
    key, ((word, start, _), *_) = next(iter(toy.truth.items()))
    (workdir / "segments").write_text(f"{key} show 60 70 1\n")
    feats = write_table("ark:one.ark", {key: read_table(toy.feats)[key]})
    cli("decode-gmm", "--ctm=ctm", "--segments=segments", "--frame-shift=20", *toy.decoder, feats, "ark:text")
    first = read_ctm("ctm")[0]
    assert (first.recording, first.channel, first.word) == ("show", "2", word)
    assert first.start == pytest.approx(60 + 0.02 * start, abs=0.061)


def test_each_word_pays_the_penalty(toy):
    features = next(iter(read_table(toy.feats).values()))
    plain, dear = (Decoder.load(*toy.decoder, DecodeOptions(word_penalty=p)).decode(features) for p in (0, 2))
    assert dear.words == plain.words
    assert dear.path.graph_cost - plain.path.graph_cost == pytest.approx(2 * len(plain.words), abs=1e-3)


def test_an_arpa_model_sets_the_costs_and_chooses_among_homophones(cli, toy, workdir):
    (workdir / "lm.arpa").write_text(ARPA)
    (workdir / "lexicon").write_text((toy.root / "lexicon.txt").read_text() + "dee d\n")
    cli("prepare-lang", "--num-silence-states=3", "lexicon", "lang")
    cli("make-graph", "--arpa=lm.arpa", "lang", toy.decoder[0], "HCLG.fst")
    arpa, loop = Decoder.load(toy.decoder[0], "HCLG.fst", "lang"), Decoder.load(*toy.decoder)
    bigrams, backoffs = {("<s>", "abc"): 0.125, ("ba", "dee"): 0.0625}, {"<s>": 0.5, "abc": 0.25, "d": 0.25}
    heard = set()
    for features in read_table(toy.feats).values():
        ours, theirs = arpa.decode(features), loop.decode(features)
        assert ours.words == ["dee" if word == "d" else word for word in theirs.words]
        pairs = zip(["<s>", *ours.words], [*ours.words, "</s>"], strict=True)
        cost = math.log(10) * sum(bigrams.get(pair, 1 + backoffs.get(pair[0], 0)) for pair in pairs)
        expected = theirs.path.graph_cost - len(theirs.words) * math.log(3) + cost
        assert ours.path.graph_cost == pytest.approx(expected, abs=0.02)
        heard.update(ours.words)
    assert "dee" in heard


@pytest.mark.parametrize(
    ("arpa", "message"),
    [("nonsense\n", "not a valid ARPA"), (ARPA.replace("-1 ba", "x ba"), "not a valid ARPA")],
)
def test_a_bad_arpa_model_gets_one_line(arpa, message, cli, toy, workdir):
    (workdir / "lm.arpa").write_text(arpa)
    assert message in cli.fails("make-graph", "--arpa=lm.arpa", toy.decoder[2], toy.decoder[0], "HCLG.fst")


def test_one_frame_gives_a_partial_path_and_a_warning(cli, toy, workdir):
    feats = write_table("ark:one.ark", {"a": np.array([[6.0, 0, 0, 0, 0]])})
    assert "best partial" in cli("decode-gmm", "--ctm=ctm", *toy.decoder, feats, "ark:text").stderr
    assert list(read_transcripts("text")) == ["a"]


def test_phones_by_position_share_a_model_only_in_the_same_place():
    lang = Lang.build([(word, sounds.split()) for word, sounds in LEXICON], LangOptions(by_position=True))
    assert list(lang.phones)[2:] == ["a_B", "a_E", "b_B", "b_E", "b_I", "c_E", "c_S", "d_S"]
    assert lang.pronunciations[lang.words["abc"]] == [(2, 6, 7)]


def test_a_wrong_dimension_gives_both(cli, toy, workdir):
    feats = write_table("ark:wide.ark", {"a": np.ones((9, 4))})
    assert "dimension 4, but the model has 15" in cli.fails("decode-gmm", *toy.decoder, feats, "ark:text")


def test_cmvn_statistics_are_applied_as_kaldi_does(cli, toy, workdir):
    feats = write_table("ark:moved.ark", {key: 3 * x + 50 for key, x in read_table(toy.feats).items()})
    stats = np.array([[100.0] * 5 + [2], [2 * (50**2 + 9)] * 5 + [0]])
    write_table("ark:cmvn.ark", dict.fromkeys(["s0", "s1", "s2"], stats))
    flags = "--cmvn-stats=ark:cmvn.ark", f"--utt2spk=ark:{toy.root}/test/utt2spk", "--norm-vars"
    cli("decode-gmm", *flags, *toy.decoder, feats, "ark:text")
    assert read_transcripts("text") == read_transcripts(toy.root / "test/text")


def test_tuning_picks_the_setting_with_the_fewest_errors(cli, toy, workdir):
    cli(
        "tune-decoder", "--word-penalties=1000,1", "--lm-weights=8", *toy.decoder, toy.feats, toy.text, "grid"
    )
    cli("choose-decoder-settings", "decode.conf", "grid", "grid")
    assert (workdir / "decode.conf").read_text().splitlines()[-2:] == [
        "--acoustic-scale=0.125",
        "--word-penalty=1",
    ]


@pytest.mark.parametrize(
    ("words", "phones", "expected"),
    [
        ("ab see", "SIL a b c SIL", [(10, 30), (30, 40)]),
        ("ab sea ab", "a c c SIL a b", [(0, 20), (20, 30), (40, 60)]),
        ("d abc", "d SIL a b", [(0, 10), (10, 40)]),
    ],
)
def test_words_are_found_among_the_phones(words, phones, expected):
    lang = Lang.build([(word, sounds.split()) for word, sounds in LEXICON], LangOptions())
    spans = [PhoneSpan(lang.phones[name], 10 * at, 10 * at + 10) for at, name in enumerate(phones.split())]
    assert [span[1:] for span in word_spans(lang, lang.word_ids(words.split()), spans)] == expected


def test_a_cost_that_would_overflow_is_refused(workdir):
    write_fst("loop.fst", make_fst([Arc(0, 0, 1, 0, -3e38)], {0: 0}))
    with pytest.raises(InputError, match=r"damaged: it has a cost of -3e\+38"):
        read_fst("loop.fst")

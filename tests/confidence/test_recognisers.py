"""Training and use, on a made-up recogniser and on Kaldi's own."""

import shutil
import subprocess
from itertools import groupby, islice
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.fst import Arc, make_fst, write_fst
from kaldi_plugins.asr.graph import decoding_graph
from kaldi_plugins.asr.kaldi_format import write_model
from kaldi_plugins.asr.lang import Lang, LangOptions
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.cli.launch import run
from kaldi_plugins.confidence import ConfidenceModel, ConfidenceScorer, train_confidence
from kaldi_plugins.confidence.examples import Setup
from kaldi_plugins.confidence.measures import MEASURES
from kaldi_plugins.confidence.phones import PhoneDecoder, PhoneSet
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import read_features
from kaldi_plugins.io.nist.ctm import read_ctm
from kaldi_plugins.io.text import read_transcripts, write_lines, write_map
from kaldi_plugins.report.confidence import MarkedWords
from kaldi_plugins.stats.gmm import DiagGmm

from support import write_table

LEXICON = {"BA": "ba", "DA": "da", "BID": "bid", "DIB": "dib"}
COSTS = {"BA": 1.0, "DA": 3.0, "BID": 2.0, "DIB": 0.5}
MEANS = {"_": [-8, 0, 0], "a": [8, 4, 0], "i": [8, -4, 0], "b": [0, 0, 3], "d": [0, 0, -3]}
RECOGNISER = "final.mdl", "HCLG.fst", "lang"
TRAINING = *RECOGNISER, "ark:dev/text", "scp:dev/feats.scp", "ark:dev/text"
APPLICATION = "model.npz", *RECOGNISER, "scp:test/feats.scp", "ctm"
LOCAL = Path(__file__).parents[2] / "local"


def say(phones):
    """Six frames a phone."""
    return np.repeat([MEANS[phone] for phone in phones], 6, axis=0).astype(np.float32)


def write_speech(folder, seed):
    """Each phone is off its mean by chance, so that some words are misheard."""
    random, features, text = np.random.default_rng(seed), {}, {}
    for key in (f"u{number:02}" for number in range(40)):
        words = random.choice(list(LEXICON), 5)
        clean = say("_" + "_".join(map(LEXICON.get, words)) + "_")
        features[key] = clean + np.repeat(random.normal(0, [1, 1, 3], (len(clean) // 6, 3)), 6, axis=0)
        text[key] = " ".join(words)
    features["u99"], text["u99"] = say("___"), "BA"
    folder.mkdir()
    write_table(f"ark,scp:{folder}/feats.ark,{folder}/feats.scp", features)
    write_map(folder / "text", text)
    write_map(folder / "utt2spk", {key: key for key in text})


@pytest.fixture(scope="module")
def toy_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy")
    lang = Lang.build(
        [(word, list(phones)) for word, phones in LEXICON.items()], LangOptions(silence_phone="_")
    )
    transitions, names = TransitionModel.monophone(lang.topology), list(lang.phones)
    means = [np.array([MEANS[names[state.phone]]], float) for state in transitions.states]
    loop = make_fst(
        (Arc(0, 0, lang.words[word], lang.words[word], cost) for word, cost in COSTS.items()), {0: 0}
    )
    lang.save(folder / "lang")
    gmms = [DiagGmm(np.ones(1), mean, np.full((1, 3), 2.0)) for mean in means]
    write_model(folder / "final.mdl", AcousticModel(transitions, gmms))
    write_fst(folder / "HCLG.fst", decoding_graph(transitions, lang, loop))
    write_speech(folder / "dev", 0)
    write_speech(folder / "test", 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert run(["train-confidence", *TRAINING, "model.npz"]) == 0
    return folder


@pytest.fixture
def toy(toy_files, workdir):
    shutil.copytree(toy_files, workdir, dirs_exist_ok=True)
    return Decoder.load(*RECOGNISER)


def measures_of(decoder, features):
    hypothesis = decoder.decode(features)
    values = Setup.of(decoder, [list(LEXICON)]).measurer(decoder).measure(hypothesis, features)
    return hypothesis.words, dict(zip(MEASURES, values.T, strict=True))


def test_bigram_counts_cross_words_but_not_unknown_ones(toy):
    phones = PhoneSet(toy.model.transitions, toy.lang)
    counts, names = phones.count_bigrams([["BA", "DIB"], ["BA", "NEW", "DA"]]), ["|", *phones.names]
    pairs = {names[first] + names[second]: counts[first, second] for first, second in np.argwhere(counts)}
    assert pairs == {"|b": 2, "ba": 2, "ad": 1, "di": 1, "ib": 1, "b|": 1, "da": 1, "a|": 1}


def test_the_phone_decode_is_free_of_the_lexicon(toy):
    phones = PhoneSet(toy.model.transitions, toy.lang)
    decode = PhoneDecoder(phones, phones.count_bigrams([list(LEXICON)]))
    found, _ = decode(phones.state_scores(toy.model.log_likelihoods(say("_aidab_"))))
    assert "".join(phones.names[phone - 1] for phone, _ in groupby(found)) == "_aidab_"


def test_normalised_score_is_what_a_word_loses_a_frame_against_the_phones(toy):
    words, measures = measures_of(toy, say("_da_bib_"))
    assert words == ["DA", "DIB"]
    # A third of the word's frames are 6 off the mean, at a variance of 2.
    assert measures["score"] == pytest.approx([0, -(6**2) / (2 * 2) / 3], abs=1e-4)


def test_lm_cost_is_the_grammars(toy):
    words, measures = measures_of(toy, say("_da_dib_bid_ba_"))
    assert measures["lm_cost"] == pytest.approx([COSTS[word] + np.log(2) for word in words], abs=0.01)


def test_a_word_with_a_close_rival_is_not_stable(toy):
    features = say("_ba_ba_")
    features[24:30, 2] = -1  # nearer to d, but the grammar prefers BA
    words, measures = measures_of(toy, features)
    assert words == ["BA", "BA"]
    assert measures["stability"] == pytest.approx([1, 0], abs=0.1)


def test_confidences_find_the_errors_of_new_speech(cli, toy):
    cli("decode-gmm", "--ctm=plain.ctm", *RECOGNISER, "scp:test/feats.scp", "ark,t:words")
    nce = {}
    for method in "histogram", "combined":
        cli("apply-confidence", f"--method={method}", *APPLICATION)
        lines = Path("ctm").read_text().splitlines()
        assert [line.rsplit(" ", 1)[0] for line in lines] == Path("plain.ctm").read_text().splitlines()
        nce[method] = MarkedWords.by_key(read_transcripts("test/text"), read_ctm("ctm")).quality.nce
    assert nce["combined"] > max(nce["histogram"], 0.1)


@pytest.mark.parametrize(("mark", "shown"), [("[{}?]", ["[{}?]"]), ("<unk>", ["<unk>"]), ("", [])])
def test_text_marks_the_words_below_the_threshold(cli, toy, mark, shown):
    cli("apply-confidence", "--threshold=0.6", f"--mark={mark}", "--write-text=ark,t:marked", *APPLICATION)
    expected, words = {key: [] for key in read_transcripts("test/text")}, read_ctm("ctm")
    for word in words:
        expected[word.recording] += (
            [word.word] if word.confidence >= 0.6 else [s.format(word.word) for s in shown]
        )
    assert read_transcripts("marked") == expected
    assert expected["u99"] == []
    assert 0 < sum(word.confidence < 0.6 for word in words) < len(words)


def test_python_gives_the_tools_model(toy):
    text = read_transcripts("dev/text")
    speech = ((features, text[key]) for key, features in read_features("scp:dev/feats.scp"))
    model = train_confidence(toy, speech, bigram_text=text.values())
    model.save("again.npz")
    assert Path("again.npz").read_bytes() == Path("model.npz").read_bytes()
    scored = ConfidenceScorer(model, toy)(say("_bid_"))
    assert scored == ConfidenceScorer(ConfidenceModel.load("model.npz"), toy)(say("_bid_"))
    assert [word[:3] for word in scored] == [("BID", 6, 24)]
    with pytest.raises(InputError, match="no method 'best'"):
        ConfidenceScorer(model, toy, method="best")


def test_steps_in_jobs_give_what_the_tools_give(cli, toy):
    write_lines(
        "test/segments",
        (f"{key} show {9 * n} {9 * n + 9}" for n, key in enumerate(read_transcripts("test/text"))),
    )
    for step in (
        [LOCAL / "train_confidence.sh", "--nj=2", "--bins=3", ".", "lang", "dev/text", "dev", "out"],
        [LOCAL / "apply_confidence.sh", "--nj=1", "out/model.npz", ".", "lang", "test", "out"],
    ):
        subprocess.run(step, check=True)
    cli("train-confidence", "--bins=3", *TRAINING, "model.npz")
    cli("apply-confidence", "--segments=test/segments", "--write-text=ark,t:marked", *APPLICATION)
    for ours, theirs in ("model.npz", "model.npz"), ("ctm", "ctm"), ("marked", "text.marked"):
        assert Path(ours).read_bytes() == Path("out", theirs).read_bytes()
    assert read_ctm("ctm")[-1].start > 9 * 39


@pytest.mark.parametrize(
    ("phones", "words", "message"),
    [
        ("_ba_da_", "BA DA", "all 2 recognised words are right"),
        ("_ba_", "NEW", "all 1 recognised words are wrong"),
        ("___", "BA", "no word was recognised"),
    ],
)
def test_training_needs_right_and_wrong_words(cli, toy, phones, words, message):
    write_lines("text", [f"u {words}"])
    tables = "ark:dev/text", write_table("ark:feats", {"u": say(phones)}), "ark:text"
    assert message in cli.fails("train-confidence", *RECOGNISER, *tables, "new.npz")
    assert not Path("new.npz").exists()


def test_words_that_the_lexicon_or_the_training_lacks(cli, toy):
    write_lines("text", ["u BA NEW"])
    tables = "ark:text", write_table("ark:feats", {"u": say("_ba_da_")}), "ark:text"
    log = cli("train-confidence", *RECOGNISER, *tables, "new.npz").stderr
    assert "such as 'NEW'" in log
    assert "1 right and 1 wrong" in log
    for method in "histogram", "combined":
        (unseen,) = ConfidenceScorer(ConfidenceModel.load("new.npz"), toy, method=method)(say("_bid_"))
        assert 0.2 < unseen.confidence < 0.8
    write_lines("text", ["u ba da"])
    assert "no word of the lexicon" in cli.fails("train-confidence", *RECOGNISER, *tables, "new.npz")


def test_parts_that_do_not_belong_together_are_refused(cli, toy):
    assert "trained with --word-penalty=0" in cli.fails("apply-confidence", "--word-penalty=2", *APPLICATION)
    tables = "ark:dev/text", write_table("ark:feats", {"u00": say("_ba_")}), "ark:dev/text"
    for penalty in 0, 1:
        cli("measure-words", f"--word-penalty={penalty}", *RECOGNISER, *tables, f"words.{penalty}")
    assert "another recogniser" in cli.fails("fit-confidence", "new.npz", "words.0", "words.1")
    assert "a confidence model is needed" in cli.fails("apply-confidence", "words.0", *APPLICATION[1:])


@pytest.mark.parametrize("name", ["an4-mono", "an4-tri1"])
def test_kaldis_models_with_position_dependent_phones(kaldi_reference, toy_files, name):
    folder, text = kaldi_reference / name, read_transcripts(kaldi_reference / "an4-test.text")
    decoder = Decoder.load(folder / "final.mdl", folder / "HCLG.fst", kaldi_reference / "lang")
    speech = list(islice(read_features(f"ark:{kaldi_reference}/feats/an4-test-cmn.ark"), 4))
    phones, hypothesis = PhoneSet(decoder.model.transitions, decoder.lang), decoder.decode(speech[0][1])
    assert len(phones.names) == 34
    found, scores = PhoneDecoder(phones, phones.count_bigrams(text.values()))(
        phones.state_scores(hypothesis.log_likelihoods)
    )
    assert (
        np.mean(
            found == phones.plain_of[decoder.model.transitions.table.phone[hypothesis.path.transition_ids]]
        )
        > 0.6
    )
    assert scores.sum() > hypothesis.frame_scores.sum()

    model = train_confidence(
        decoder, ((frames, text[key]) for key, frames in speech), bigram_text=text.values()
    )
    scored = ConfidenceScorer(model, decoder)(speech[0][1])
    assert [word[:3] for word in scored] == hypothesis.word_spans
    with pytest.raises(InputError, match="other phones or states"):
        ConfidenceScorer(ConfidenceModel.load(toy_files / "model.npz"), decoder)

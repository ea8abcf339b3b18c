"""Confidence from lattices: a chain system that is made up here, and Kaldi's real SAT system."""

import gzip
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.asr.experiment import Experiment
from kaldi_plugins.asr.lang import Lang, LangOptions
from kaldi_plugins.asr.lattice import Lattice
from kaldi_plugins.asr.word_alignment import mark_words
from kaldi_plugins.confidence import ConfidenceQuality
from kaldi_plugins.confidence.phones import PhoneDecoder, PhoneSet
from kaldi_plugins.io.kaldi import binary
from kaldi_plugins.io.kaldi.lattices import read_lattices
from kaldi_plugins.io.nist.ctm import read_ctm
from kaldi_plugins.io.text import read_transcripts, write_lines, write_map
from kaldi_plugins.report.confidence import MarkedWords

from support import read_table, shell, write_table

PHONES = "_abd"
WORDS = {"BA": 1, "DA": 2}
TRAIN = "train-lattice-confidence", "chain", "lang", "chain/decode", "ark:data/text", "c.npz"
APPLY = "apply-lattice-confidence", "c.npz", "chain", "lang", "chain/decode", "ctm"
SCORES = "--log-likelihoods=ark:scores.ark"
LOCAL = Path(__file__).parents[2] / "local"


def chain_model():
    """Phone n has one state, whose first frame has the pdf 2n - 2, and whose loop has 2n - 1."""
    tokens, ints, numbers = binary.token_bytes, binary.int_bytes, range(1, len(PHONES) + 1)
    half = binary.float_bytes(0.5)
    parts = [binary.MARKER, tokens("<TransitionModel>", "<Topology>")]
    parts += map(binary.packed_int_bytes, (np.array(numbers), np.array([-1, 0, 0, 0, 0])))
    parts += (
        ints(-1, 1, 2, 0, 1, 2, 0),
        half,
        ints(1),
        half,
        ints(-1, -1, 0),
        tokens("</Topology>", "<Tuples>"),
    )
    parts += ints(len(numbers)), *(ints(n, 0, 2 * n - 2, 2 * n - 1) for n in numbers)
    parts += tokens("</Tuples>", "<LogProbs>"), binary.array_bytes(np.log([1, *[0.5] * 8]))
    return b"".join([*parts, tokens("</LogProbs>", "</TransitionModel>", "<Nnet3>")])


def steps_of(phones):
    """Three frames a phone, with the exit before the loops as in Kaldi's graphs."""
    return [2 * PHONES.index(phone) + step for phone in phones for step in (2, 1, 1)]


def pdfs_of(phones):
    return [2 * PHONES.index(phone) + pdf for phone in phones for pdf in (0, 1, 1)]


def scores_of(phones):
    return 4.0 * np.eye(8)[pdfs_of(phones)]


@pytest.fixture
def chain(workdir):
    """Utterances of five words, of which the model mishears some. Costs are tenfold, as in chain recipes."""
    Lang.build([("BA", "ba"), ("DA", "da")], LangOptions(silence_phone="_")).save(Path("lang"))
    Path("chain/decode").mkdir(parents=True)
    Path("data").mkdir()
    Path("chain/final.mdl").write_bytes(chain_model())
    Path("chain/frame_subsampling_factor").write_text("3\n")
    Path("chain/decode/num_jobs").write_text("2\n")
    random, lattices, text, scores = np.random.default_rng(0), [], {}, {}
    for key in (f"u{number:02}" for number in range(30)):
        words = random.choice(list(WORDS), 5)
        text[key], lines = " ".join(words), [f"{key} "]
        scores[key] = np.concatenate([scores_of(f"_{word.lower()}") for word in words])
        scores[key] += random.normal(0, 4, scores[key].shape)
        for at, (word, number) in ((at, item) for at in range(5) for item in WORDS.items()):
            cost = -10 * scores[key][9 * at + np.arange(9), pdfs_of(f"_{word.lower()}")].sum()
            lines.append(
                f"{at} {at + 1} {number} 0,{cost},{'_'.join(map(str, steps_of('_' + word.lower())))}"
            )
        lattices.append("\n".join([*lines, "5", "", ""]))
    for job, part in enumerate([lattices[:20], lattices[20:]], 1):
        Path(f"chain/decode/lat.{job}.gz").write_bytes(gzip.compress("".join(part).encode()))
    write_table("ark,scp:scores.ark,scores.scp", scores)
    write_map("data/text", text)
    write_map("data/utt2spk", {key: key for key in text})
    write_lines("data/segments", (f"{key} call-B {2 * n} {2 * n + 1.35}" for n, key in enumerate(text)))
    write_lines("data/reco2file_and_channel", ["call-B call B"])
    return text


def quality(ctm, text):
    return MarkedWords.by_key(read_transcripts(text), read_ctm(ctm)).quality


def test_the_phone_loop_of_a_chain_model_enters_a_phone_with_its_first_pdf(chain):
    experiment = Experiment.find("chain")
    phones = PhoneSet(experiment.transitions, experiment.lang("lang"))
    decode = PhoneDecoder(phones, phones.count_bigrams([["BA", "DA"]]))
    found, scores = decode(phones.state_scores(scores_of("_abda_").astype(np.float32)))
    assert "".join(phones.names[phone - 1] for phone, _ in groupby(found)) == "_abda_"
    assert scores.tolist() == [4] * 18


def test_the_step_gives_times_of_subsampled_frames_within_the_recording(cli, chain):
    cli(*TRAIN)
    step = LOCAL / "apply_lattice_confidence.sh", "--threshold", 1, "c.npz", "data", "lang", "chain/decode"
    assert "WARNING" not in shell(*step, "out").stderr
    lines = [line.split()[:4] for line in Path("out/ctm").read_text().splitlines()]
    assert lines == [["call", "B", f"{2 * n + 0.27 * at + 0.09:.3f}", "0.180"] for n, at in np.ndindex(30, 5)]
    assert Path("out/text.marked").read_text().count("A?]") == 150
    warning = cli(*APPLY, "--segments=data/segments", "--frame-subsampling-factor=1").stderr
    assert "30 lattices, such as 'u00', are not as long as their segments" in warning
    Path("chain/frame_subsampling_factor").unlink()
    assert "give --frame-subsampling-factor" in cli.fails(*APPLY)


def test_log_likelihoods_may_be_in_any_order_or_at_the_full_rate(cli, chain):
    assert "not those of its lattice" not in cli(*TRAIN, SCORES).stderr
    cli(*APPLY, SCORES)
    expected, scores = Path("ctm").read_text(), read_table("ark:scores.ark")
    assert quality("ctm", "data/text").nce > 0.2
    full = {key: scores[key].repeat(3, axis=0)[:-1] for key in reversed(scores)}
    write_table("ark,scp:full.ark,full.scp", full)
    cli(*APPLY, "--log-likelihoods=scp:full.scp", "--nj=2")
    assert Path("ctm").read_text() == expected
    assert "in the order of the lattices" in cli.fails(*APPLY, "--log-likelihoods=ark:full.ark")
    assert "trained with --log-likelihoods" in cli.fails(*APPLY)
    assert Path("ctm").read_text() == expected


def test_log_likelihoods_of_another_kind_are_noticed(cli, chain):
    scores = read_table("ark:scores.ark")
    write_table("ark:scores.ark", {key: matrix - 3 for key, matrix in scores.items()})
    assert "--use-priors=true (30 of 30 utterances)" in cli(*TRAIN, SCORES).stderr
    write_table("ark:scores.ark", {key: matrix[:, 1:] for key, matrix in scores.items()})
    assert "u00: its log-likelihoods have 7 columns, but the model has 8 pdfs" in cli.fails(*TRAIN, SCORES)
    write_table("ark:scores.ark", {key: matrix[1:] for key, matrix in scores.items()})
    assert "u00: it has 44 frames of log-likelihoods, but its lattice has 45" in cli.fails(*TRAIN, SCORES)


def test_the_words_of_another_graph_are_refused(cli, chain):
    Lang.build([("BA", "da"), ("DA", "ba")], LangOptions(silence_phone="_")).save(Path("lang"))
    assert "its words do not fit its phones (30 of 30 utterances)" in cli.fails(*TRAIN)
    assert not Path("c.npz").exists()


def test_the_scales_are_those_that_kaldis_scoring_chose(cli, chain):
    (details := Path("chain/decode/scoring_kaldi/wer_details")).mkdir(parents=True)
    (details / "lmwt").write_text("8\n")
    (details / "wip").write_text("0.5\n")
    assert "--acoustic-scale=0.125 --word-penalty=0.5." in cli(*TRAIN).stderr
    assert "--acoustic-scale=0.125 --word-penalty=0." in cli(*TRAIN, "--word-penalty=0").stderr


def test_on_new_speakers_it_beats_the_posteriors_of_a_real_lattice(cli, kaldi_reference, workdir):
    system, text = kaldi_reference / "an4-sat", kaldi_reference / "an4-test.text"
    data = gzip.decompress((system / "decode/lat.1.gz").read_bytes())
    middle = data.index(b"menk-")
    Path("a").write_bytes(data[:middle])
    Path("b").write_bytes(data[middle:])
    ctm = ""
    for trained, applied in "ab", "ba":
        cli("train-lattice-confidence", system, system / "graph", trained, f"ark:{text}", "c.npz")
        ctm += cli("apply-lattice-confidence", "c.npz", system, system / "graph", applied, "-").stdout
    Path("ctm").write_text("".join(sorted(ctm.splitlines(True), key=lambda line: line.split()[0])))
    references, lang = read_transcripts(text), Experiment.find(system).lang(system / "graph")
    posteriors, marks = [], []
    for key, arcs in read_lattices(str(system / "decode")):
        costs = (lattice := Lattice(arcs)).costs(0.1, 0)
        words = [word for word in lattice.word[lattice.best_arcs(costs)] if word]
        posteriors += lattice.word_posteriors(costs, words).clip(0.01, 0.99).tolist()
        marks += mark_words(references[key], map(lang.word_names.get, words)).tolist()
    assert quality("ctm", text).nce > max(ConfidenceQuality(posteriors, marks).nce, 0.1)
    arguments = "c.npz", system, system / "graph", system / "graph", "ark:/dev/null", "ctm"
    assert "apply it with apply-lattice-confidence" in cli.fails("apply-confidence", *arguments)

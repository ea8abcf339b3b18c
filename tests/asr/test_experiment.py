"""Experiment directories as Kaldi's scripts leave them, read without Kaldi."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.experiment import Experiment, Transforms
from kaldi_plugins.asr.pipeline import Cmvn, Lda, Splicing, transform
from kaldi_plugins.errors import InputError
from kaldi_plugins.features import DeltaOptions, add_deltas
from kaldi_plugins.features.cmvn import cmvn_stats
from kaldi_plugins.features.description import Description, write_record
from kaldi_plugins.io.kaldi.values import value_chunks
from kaldi_plugins.io.streams import open_output
from kaldi_plugins.io.text import read_map, read_transcripts, write_map

from support import read_table, shell, write_table

DECODE = Path(__file__).parents[2] / "local/decode_gmm.sh"


@pytest.fixture(scope="module")
def features(kaldi_reference):
    return read_table(f"ark:{kaldi_reference}/feats/an4-test-cmn.ark")


@pytest.fixture
def sat(kaldi_reference, features, workdir):
    """A copy of the SAT directory, and a few utterances in ``data``."""
    shutil.copytree(kaldi_reference / "an4-sat", "exp", copy_function=shutil.copyfile)
    shell("chmod", "-R", "u+w", "exp")
    few = dict(list(features.items())[::26])
    write_data("data", few)
    return few


def speaker_of(key):
    return key.partition("-")[0]


def write_data(directory, table):
    """Features with an offset for each speaker, which only their ``cmvn.scp`` takes out again."""
    Path(directory).mkdir()
    offsets = {speaker_of(key): np.float32(sum(speaker_of(key).encode()) % 7 + 3) for key in table}
    shifted = {key: matrix + offsets[speaker_of(key)] for key, matrix in table.items()}
    write_table(f"ark,scp:{directory}/feats.ark,{directory}/feats.scp", shifted)
    stats = {speaker: cmvn_stats(np.full((1, 13), offset)) for speaker, offset in offsets.items()}
    write_table(f"ark,scp:{directory}/cmvn.ark,{directory}/cmvn.scp", stats)
    write_map(f"{directory}/utt2spk", {key: speaker_of(key) for key in table})


def kaldis_words(directory):
    """O and OH sound alike and tie, which gmm-latgen-faster decides otherwise than gmm-decode-faster."""
    words = read_map(directory / "graph/words.txt")
    names = {index: word for word, index in words.items()} | {words["OH"]: "O"}
    return {key: [names[i] for i in ids] for key, ids in read_transcripts(directory / "words.int").items()}


def decoding(*flags, model="exp", graph="exp/graph", lang="exp/graph"):
    source = "--utt2spk=ark:data/utt2spk", "--cmvn-stats=scp:data/cmvn.scp"
    return "decode-gmm", *source, *flags, model, graph, lang, "scp:data/feats.scp", "ark,t:-"


def test_the_step_finds_kaldis_words_with_a_sat_directory(kaldi_reference, features, workdir):
    exp = kaldi_reference / "an4-sat"
    write_data("data", features)
    Path("decode.config").write_text("first_beam=1 # not of this step\nbeam=16.0\nlattice_beam=6\n")
    options = "--nj", 2, "--config", "decode.config", "--acwt", 0.1, "--num-threads", 2, "--ctm", "true"
    shell(DECODE, *options, "--transform-dir", exp / "decode", exp, exp / "graph", "data", "out")
    found, expected = read_transcripts("out/text"), kaldis_words(exp)
    assert sum(found[key] == words for key, words in expected.items()) >= 128
    assert len(Path("out/ctm").read_text().splitlines()) == sum(map(len, found.values()))
    assert "--beam=16.0" in Path("out/log/decode.1.log").read_text()


def test_without_transforms_a_sat_system_uses_its_alignment_model_and_says_so(cli, sat):
    assert "final.alimdl" in shell(DECODE, "--nj", 1, "exp", "exp/graph", "data", "out").stderr
    scores = {}
    for name in "exp", "exp/final.alimdl":
        cli(*decoding("--write-frame-scores=ark:scores.ark", model=name))
        scores[name] = Path("scores.ark").read_bytes()
    assert scores["exp"] == scores["exp/final.alimdl"]


@pytest.mark.parametrize("model", ["exp", "exp/final.mdl"])
def test_features_that_are_transformed_already_go_to_the_final_model(cli, sat, model):
    gmms, matrices = Experiment.find("exp").model, Transforms.read("exp/decode").final
    write_table(
        "ark:ready.ark", {k: transform(gmms.frames_of(x), matrices[speaker_of(k)]) for k, x in sat.items()}
    )
    output = cli("decode-gmm", model, "exp/graph/HCLG.fst", "exp/graph", "ark:ready.ark", "ark,t:text")
    assert "WARNING" not in output.stderr
    assert read_transcripts("text").items() <= kaldis_words(Path("exp")).items()


def test_static_features_of_the_models_dimension_still_go_through_lda(cli, sat):
    """As 40 MFCCs do on their way to 40 dimensions."""
    expected = cli(*decoding()).stdout
    gmms = Experiment.find("exp").model
    write_table("ark:data/reversed.ark", {key: gmms.frames_of(x)[:, ::-1] for key, x in sat.items()})
    Path("exp/splice_opts").write_text("--left-context=0 --right-context=0\n")
    with open_output("exp/final.mat") as stream:
        stream.writelines(value_chunks(np.eye(40)[::-1], as_binary=False))
    arguments = "exp/graph", "exp/graph", "ark:data/reversed.ark", "ark,t:-"
    assert cli("decode-gmm", "exp", *arguments).stdout == expected
    assert "give its directory" in cli("decode-gmm", "exp/final.mdl", *arguments).stderr


def test_the_graph_is_found_from_a_language_directory_and_keeps_its_own_words(cli, sat):
    expected = cli(*decoding()).stdout
    Path("lang").mkdir()
    Path("lang/words.txt").write_text("<eps> 0\nOTHER 1\n")
    assert cli(*decoding(graph="lang", lang="lang")).stdout == expected
    Path("exp/graph").rename("exp/graph_bigram")
    assert cli(*decoding(graph="lang", lang="lang")).stdout == expected
    shutil.copytree("exp/graph_bigram", "exp/graph_trigram")
    assert "one of exp/graph_bigram, exp/graph_trigram" in cli.fails(*decoding(graph="lang", lang="lang"))


def test_a_graph_directory_without_a_lexicon_gives_words_but_no_times(cli, sat):
    expected = cli(*decoding()).stdout
    shutil.rmtree("exp/graph/phones")
    assert cli(*decoding()).stdout == expected
    assert "align_lexicon.txt" in cli.fails(*decoding("--ctm=ctm"))


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        (
            "cmvn_opts",
            "--norm-vars=false --cmn-window=300",
            "exp/cmvn_opts: cannot follow '--cmn-window=300'",
        ),
        ("cmvn_opts", "--reverse=true", "cannot follow '--reverse=true'"),
        ("cmvn_opts", "--skip-dims=13", "13 columns, but --skip-dims=13"),
        ("splice_opts", "", "9 spliced frames and a final.mat of 40 x 91"),
        ("final.fmpe", "", "fMMI"),
        ("tandem", "", "tandem"),
        ("graph/num_pdfs", "7", "not made together"),
        ("phones.txt", "<eps> 1", "number the phone '<eps>' differently"),
        ("decode/num_jobs", "2", "trans.2"),
        ("decode/trans.1", "other [\n 1 ]", "no transform for 'fcaw'"),
        ("decode/trans.1", "fcaw [\n 1 ]", "its transform is 1 x 1"),
        ("decode/trans.1", "", "has no transforms"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(cli, sat, file, text, cause):
    Path("exp", file).write_text(f"{text}\n")
    assert cause in cli.fails(*decoding("--transform-dir=exp/decode"))


def test_statistics_that_were_computed_again_after_a_stage_get_a_warning(cli, sat):
    write_record(Description(normalised=True), [Path("data/feats.ark")])
    assert cli(*decoding()).stderr.count("not neutral") == 1
    shell(DECODE.with_name("compute_cmvn_stats.sh"), "data")
    assert "not neutral" not in cli(*decoding()).stderr


def test_a_broken_link_is_not_taken_for_a_system_without_lda(cli, sat):
    Path("exp/final.mat").unlink()
    Path("exp/final.mat").symlink_to("12.mat")
    assert "final.mat" in cli.fails(*decoding())


def test_transforms_of_an_earlier_run_with_more_jobs_are_passed_over(sat):
    Path("exp/decode/trans.2").write_text("fcaw [\n 1 ]\n")
    assert Transforms.read("exp/decode").final["fcaw"].shape == (40, 41)


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("delta_opts", "--delta-window=3\n"),
        (
            "log/acc.1.1.log",
            '# gmm-acc-stats-ali "ark:add-deltas --delta-order=2 --delta-window=3 ark:- ark:- |"',
        ),
    ],
)
def test_a_decoder_and_an_adapted_model_follow_the_delta_options(cli, toy, workdir, file, text):
    shutil.copytree(toy.root / "mono", "exp")
    Path("exp/log").mkdir(exist_ok=True)
    Path("exp", file).write_text(text)
    cli("align-gmm", "exp", toy.decoder[2], toy.feats, toy.text, "ark:ali.ark")
    cli("adapt-gmm", "exp", toy.feats, "ark:ali.ark", "adapted")
    static = next(iter(read_table(toy.feats).values()))
    for model in "exp", "adapted/final.mdl":
        frames = Decoder.load(model, *toy.decoder[1:]).model.frames_of(static)
        np.testing.assert_array_equal(frames, add_deltas(static, DeltaOptions(delta_window=3)))


def test_cmvn_leaves_skipped_columns_and_lda_repeats_the_end_frames():
    frames = np.array([[1, 10], [2, 20], [6, 60]], np.float32)
    normalised = Cmvn(norm_vars=True, skip_dims="1")(frames, cmvn_stats(frames))
    np.testing.assert_allclose(
        normalised.T, [(frames[:, 0] - 3) / frames[:, 0].std(), frames[:, 1]], atol=1e-6
    )
    earlier_plus_one = Lda(Splicing(left_context=1, right_context=0), np.array([[1, 0, 0, 0, 1]]))
    assert earlier_plus_one(frames).ravel().tolist() == [2, 2, 3]


def test_a_neural_model_gives_its_transitions_and_is_refused_as_a_gmm(toy, workdir):
    stored = toy.decoder[0].read_bytes()
    Path("final.mdl").write_bytes(stored[: stored.index(b"<DIMENSION>")] + b"<Nnet3> \n")
    Path("frame_subsampling_factor").write_text("3\n")
    experiment = Experiment.find(".")
    assert (experiment.transitions.num_pdfs, experiment.frame_subsampling) == (15, 3)
    with pytest.raises(InputError, match="nnet3 network"):
        Decoder.load(experiment, *toy.decoder[1:])


def test_words_beside_the_graph_do_not_hide_the_lexicon(toy, workdir):
    model, graph, lang = toy.decoder
    for source, name in (model, "final.mdl"), (graph, "HCLG.fst"), (lang / "words.txt", "words.txt"):
        Path(name).write_bytes(source.read_bytes())
    assert Decoder.load(".", lang, lang).lang.pronunciations == Decoder.load(*toy.decoder).lang.pronunciations

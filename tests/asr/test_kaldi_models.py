"""Models travel both ways between Kaldi and the embedded recogniser."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.kaldi_format import model_bytes, read_model
from kaldi_plugins.asr.topology import HmmState
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.kaldi.table_reader import read_int_vectors
from kaldi_plugins.io.text import read_map, read_transcripts

from support import read_table


@pytest.fixture(scope="module")
def features(kaldi_reference):
    return read_table(f"ark:{kaldi_reference}/feats/an4-test-cmn.ark")


def test_log_likelihoods_match_gmm_compute_likes(kaldi_reference, features):
    ((key, expected),) = read_table(f"ark:{kaldi_reference}/an4-mono/loglikes.ark").items()
    model = read_model(kaldi_reference / "an4-mono/final.mdl")
    np.testing.assert_allclose(model.log_likelihoods(features[key]), expected, atol=0.01, rtol=0)


@pytest.mark.parametrize("name", ["an4-mono", "an4-tri1"])
def test_words_paths_and_word_boundaries_match_kaldi(name, kaldi_reference, features):
    folder = kaldi_reference / name
    decoder = Decoder.load(folder / "final.mdl", folder / "HCLG.fst", kaldi_reference / "lang")
    words, alignments = (
        dict(read_int_vectors(f"ark:{folder / file}")) for file in ("words.int", "alignments.ark")
    )
    roles = read_map(kaldi_reference / "lang/word_boundary.int")
    assert len(features) == 130
    for key, matrix in features.items():
        found = decoder.decode(matrix)
        assert found.path.word_ids == words[key].tolist()
        assert np.array_equal(found.path.transition_ids, alignments[key])
        starts = [
            span.start for span in found.phone_spans if roles[str(span.phone)] in ("begin", "singleton")
        ]
        ends = [span.end for span in found.phone_spans if roles[str(span.phone)] in ("end", "singleton")]
        assert found.word_spans == list(zip(found.words, starts, ends, strict=True))


def test_kaldis_transition_model_is_written_back_byte_for_byte(kaldi_reference):
    file = kaldi_reference / "an4-tri1/final.mdl"
    ours, theirs = model_bytes(read_model(file)), file.read_bytes()
    assert len(ours) == len(theirs)
    # The entries of the topology may come in any order.
    transitions = slice(theirs.index(b"</Topology>"), theirs.index(b"<GCONSTS>"))
    assert ours[transitions] == theirs[transitions]


def test_a_graph_of_another_model_is_refused(cli, kaldi_reference, toy):
    graph, lang = kaldi_reference / "an4-tri1/HCLG.fst", kaldi_reference / "lang"
    assert "not made together" in cli.fails("decode-gmm", toy.decoder[0], graph, lang, toy.feats, "ark:-")


def test_kaldi_decodes_and_aligns_with_our_model_tree_and_graph(kaldi_root, toy, workdir):
    def kaldi(program, *arguments):
        command = [kaldi_root / "src" / program, *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    model, graph, lang = toy.decoder
    assert "number of gaussians 37" in kaldi("gmmbin/gmm-info", model)
    assert kaldi("bin/tree-info", model.with_name("tree")).split()[:4] == [
        "num-pdfs",
        "15",
        "context-width",
        "1",
    ]
    kaldi("featbin/add-deltas", toy.feats, "ark:deltas.ark")
    kaldi(
        "gmmbin/gmm-latgen-faster",
        model,
        graph,
        "ark:deltas.ark",
        "ark:lat.ark",
        "ark,t:words",
        "ark:ali.ark",
    )
    # Converting to the same model looks every pdf up in the tree.
    kaldi(
        "bin/convert-ali",
        "--reorder=false",
        model,
        model,
        model.with_name("tree"),
        "ark:ali.ark",
        "ark:same.ark",
    )
    assert (workdir / "same.ark").read_bytes() == (workdir / "ali.ark").read_bytes()
    names = {index: word for word, index in read_map(lang / "words.txt").items()}
    heard = {key: [names[index] for index in ids] for key, ids in read_transcripts("words").items()}
    assert heard == read_transcripts(toy.root / "test/text")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda own: replace(own, states=(own.states[1], *own.states[1:])), "lacks states"),
        (lambda own: replace(own, log_probs=own.log_probs - 1000), "not all between 0 and 1"),
        (lambda own: replace(own, log_probs=own.log_probs + 1), "not all between 0 and 1"),
        (lambda own: replace(own, topology={1: (HmmState(0, ((1, 0.5), (1, 0.5))),)}), "transition twice"),
    ],
)
def test_an_impossible_transition_model_is_refused(toy, workdir, damage, cause):
    model = read_model(toy.decoder[0])
    (workdir / "bad.mdl").write_bytes(model_bytes(replace(model, transitions=damage(model.transitions))))
    with pytest.raises(InputError, match=cause):
        read_model("bad.mdl")

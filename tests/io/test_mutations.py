"""Damaged copies of small files, fed to every parser. Each must read them soundly or raise our own error.

The copies are seeded. For a deeper search, set KALDI_PLUGINS_MUTATIONS to a larger number of them.
"""

import os
import random
import re
from pathlib import Path

import kaldifst
import numpy as np
import pytest
import soundfile

from kaldi_plugins.asr.decoder import Decoder
from kaldi_plugins.asr.fst import read_fst, write_fst
from kaldi_plugins.asr.grammar import arpa_grammar, loop_grammar
from kaldi_plugins.asr.graph import decoding_graph
from kaldi_plugins.asr.kaldi_format import read_model, write_model
from kaldi_plugins.asr.lang import Lang, LangOptions
from kaldi_plugins.asr.lexicon import read_lexicon
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.statistics import TrainingStats
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.confidence import HistogramOptions
from kaldi_plugins.confidence.examples import Examples, Setup
from kaldi_plugins.confidence.measures import MEASURES
from kaldi_plugins.confidence.model import fit_confidence
from kaldi_plugins.corpora import an4, aurora2, hub4_1995, hub4_1996
from kaldi_plugins.corpora.microphones import read_microphones
from kaldi_plugins.errors import InputError
from kaldi_plugins.features import MfccOptions
from kaldi_plugins.features.mvdr_options import FrontEndOptions
from kaldi_plugins.features.warp_model import WarpModel
from kaldi_plugins.io import (
    TableWriter,
    Waveform,
    read_audio,
    read_config,
    read_features,
    read_vectors,
    read_waveforms,
)
from kaldi_plugins.io.ctm import read_ctm
from kaldi_plugins.io.labels import LabelFile
from kaldi_plugins.io.nist import read_rttm, read_stm, read_uem
from kaldi_plugins.io.table_reader import read_float_map, read_int_vectors
from kaldi_plugins.nn.network import Network, symmetric
from kaldi_plugins.report.systems import read_grid
from kaldi_plugins.robust import RobustModel
from kaldi_plugins.robust.cdcn_model import CdcnModel
from kaldi_plugins.robust.codebook import Codebook
from kaldi_plugins.robust.frontend_input import VIEWS
from kaldi_plugins.segment.classes import BASE_CLASSES, Partition, load_partition, load_questions
from kaldi_plugins.segment.features import expand, measure
from kaldi_plugins.segment.model import Segmenter, SoundClass
from kaldi_plugins.stats.gmm import DiagGmm

from support import voiced_sound, write_table

COUNT = int(os.environ.get("KALDI_PLUGINS_MUTATIONS", "60"))
SIZES = [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\x40", b"\0\0\xc0\x7f", b"\x01\0\0\0"]
WORDS = [
    b"",
    b"0",
    b"-1",
    b"7",
    b"1e999",
    b"1e38",
    b"nan",
    b"9" * 12,
    b"9" * 5000,
    b"[",
    b"]",
    b"\xff",
    b"\n",
]
MATRIX = np.arange(27.0).reshape(9, 3)
GMM = DiagGmm(np.full(2, 0.5), np.eye(2), np.ones((2, 2)))
LEXICON = [("a", ["A"]), ("b", ["B", "A"])]
ARPA = (
    "\\data\\\nngram 1=4\nngram 2=1\n\n\\1-grams:\n-1 </s>\n-99 <s> -0.5\n-0.5 a -0.5\n-0.5 b\n\n"
    "\\2-grams:\n-0.2 a b\n\n\\end\\\n"
)


def mutate(data, generator):
    # Half of the damage goes to the start, where the headers are.
    at = generator.randrange(min(len(data), generator.choice([80, len(data)])))
    word = generator.choice(list(re.finditer(rb"[\w.+-]+", data)))
    lines = data.splitlines(keepends=True)
    line = generator.randrange(len(lines))
    return generator.choice(
        [
            data[:at],
            data[:at] + bytes([data[at] ^ 1 << generator.randrange(8)]) + data[at + 1 :],
            data[:at] + generator.randbytes(1) + data[at + generator.randrange(4) :],
            data[:at] + generator.choice(SIZES) + data[at + 4 :],
            data[: word.start()] + generator.choice(WORDS) + data[word.end() :],
            b"".join(lines[:line] + lines[line : line + 1] * generator.choice([0, 2]) + lines[line + 1 :]),
        ]
    )


@pytest.fixture
def readings(workdir, capfd):
    """What ``read`` makes of the file, and then of each damaged copy that it accepts."""

    def readings(name, read, count=COUNT):
        path, generator = Path(name), random.Random(name)
        original, results = path.read_bytes(), [read()]
        for _ in range(count):
            path.write_bytes(mutate(original, generator))
            try:
                results.append(read())
            except InputError as error:
                assert "\n" not in str(error)  # noqa: PT017
        assert not capfd.readouterr().err
        return results

    return readings


@pytest.mark.parametrize(("form", "method"), [("ark", 0), ("ark,t", 0), ("ark", 2), ("ark", 3), ("ark", 5)])
def test_matrices(form, method, readings):
    with TableWriter(f"{form}:a.ark", compression=method) as writer:
        for key, matrix in {"a": MATRIX, "b": MATRIX[:0], "c": MATRIX[:2]}.items():
            writer.write(key, matrix)
    for table in readings("a.ark", lambda: dict(read_features("ark:a.ark"))):
        assert all(matrix.ndim == 2 and np.isfinite(matrix).all() for matrix in table.values())


@pytest.mark.parametrize("form", ["ark", "ark,t"])
def test_a_cut_archive_never_gives_part_of_a_matrix(form, workdir):
    table = {"a": MATRIX[:2], "b": MATRIX[:1]}
    data = Path(write_table(f"{form}:a.ark", table).partition(":")[2]).read_bytes()
    for size in range(len(data)):
        Path("a.ark").write_bytes(data[:size])
        for key, matrix in read_features("ark,p:a.ark"):
            np.testing.assert_array_equal(matrix, table[key])


@pytest.mark.parametrize("form", ["ark", "ark,t"])
@pytest.mark.parametrize(
    ("value", "read"), [(MATRIX[0], read_vectors), (np.arange(3), read_int_vectors), (0.5, read_float_map)]
)
def test_other_values(form, value, read, readings):
    write_table(f"{form}:a.ark", {"a": value, "b": value})
    for table in readings("a.ark", lambda: dict(read("ark:a.ark"))):
        assert all(np.isfinite(item).all() for item in table.values())


def test_a_script(readings, monkeypatch):
    monkeypatch.setenv("KALDI_PLUGINS_ALLOW_COMMANDS", "false")
    write_table("ark:a.ark", {"a": MATRIX})
    Path("a.scp").write_text("a a.ark:2\nb a.ark:2[1:3,0:2]\n")
    for table in readings("a.scp", lambda: dict(read_features("scp:a.scp"))):
        assert all(matrix.size and np.isin(matrix, MATRIX).all() for matrix in table.values())


@pytest.mark.parametrize(
    ("name", "subtype"),
    [
        ("a.wav", "PCM_16"),
        ("b.wav", "FLOAT"),
        ("a.wavex", "PCM_24"),
        ("a.nist", "ULAW"),
        ("a.flac", "PCM_16"),
    ],
)
def test_audio(name, subtype, readings):
    soundfile.write(name, voiced_sound(0.01) / 32768, 16000, subtype)
    for audio in readings(name, lambda: read_audio(name)):
        assert audio.rate > 0
        assert np.isfinite(audio.samples).all()


@pytest.mark.parametrize("name", ["wav.ark", "segments"])
def test_segments_of_archived_audio(name, readings):
    write_table("ark:wav.ark", dict.fromkeys("rs", Waveform(np.arange(20.0), 10)))
    Path("segments").write_text("a r 0.5 1.5\nb s 0 -1 0\n")
    for table in readings(name, lambda: dict(read_waveforms("ark:wav.ark", segments="segments"))):
        assert all(np.isfinite(audio.samples).all() for audio in table.values())


def run_forwards(stretches):
    return all(0 <= each.start <= each.end < np.inf for each in stretches)


TEXTS = {
    "stm": (
        ";; c\nr 1 s 0.5 1.5 <o,f0> a b\nr 1 s 2 3 c\n",
        read_stm,
        lambda segments: all(np.isfinite(each.middle) for each in segments),
    ),
    "uem": ("r 1 0.5 1.5\n", read_uem, run_forwards),
    "rttm": ("SPEAKER r 1 0.5 1.5 <NA> <NA> s <NA> <NA>\n", read_rttm, run_forwards),
    "labels": (
        "r 0 1.5 M clear -\nr 1.5 2 - telephone music,noise\n",
        LabelFile,
        lambda file: all(map(run_forwards, file.labels.values())),
    ),
    "a.classes": (
        "men M clear,telephone *\nrest * * * # c\n",
        lambda path: load_partition(str(path)),
        lambda partition: partition.class_of.keys() == set(BASE_CLASSES),
    ),
    "a.questions": (
        "M,F * -\n* clear *\n",
        lambda path: load_questions(str(path)),
        lambda questions: all(question.members for question in questions),
    ),
    "1995.txt": (
        "<story id=1 bt=1.0 et=9.0>\nA(bt=1.5 et=2.5): One [noise] {2/two}.\n\nB: three\n</story>\n",
        lambda path: hub4_1995.read_transcript(path, 10)[0],
        run_forwards,
    ),
    "1995.lab": (
        "0 1.5 s M T MO one\ntwo\n1.5 2 - - - M\n",
        lambda path: hub4_1995.read_thesis_labels(path)[0],
        run_forwards,
    ),
    "1996.sgml": (
        '<Section S_time=0 E_time=9>\n<Segment S_time=1 E_time=5 Speaker="a" Fidelity=Low>\none\n'
        "<Background Time=2 Type=Music Level=Low>\n<Sync Time=3>\ntwo\n</Segment>\n</Section>\n",
        lambda path: hub4_1996.read_episode(path, {"a": "M"}),
        lambda episode: run_forwards([*episode.turns, *episode.labels]),
    ),
    "speakers": (
        '<Speaker Name="a" Sex=Male>\n',
        hub4_1996.read_speakers,
        lambda sexes: set(sexes.values()) <= {"M", "F"},
    ),
    "mfcc.conf": (
        "--num-ceps=13 # c\n--use-energy\n--frame-length=25.0\n--window-type=povey\n",
        lambda path: read_config(path, MfccOptions),
        lambda options: options.num_ceps > 0 and options.frame_length > 0,
    ),
    "ctm": (
        ";; c\nr 1 0.5 0.2 one 0.9\nr 1 0.7 0.2 two\n",
        read_ctm,
        lambda words: all(np.isfinite(word.start + word.duration) for word in words),
    ),
    "lexicon.txt": ("a A\nb B A\n", read_lexicon, lambda lexicon: all(entry.phones for entry in lexicon)),
    "microphones.yaml": (
        "noises: {dev: [a], test: [b]}\nmicrophones:\n  m:\n    response: [[50, -4], [99, 1]]\n    snr: 30\n",
        read_microphones,
        lambda room: all(np.isfinite(each.log_gain([70])).all() for each in room.microphones.values()),
    ),
    "systems.yaml": (
        "groups:\n  g: [s]\nsystems:\n  s:\n    options: --a=1\n    vtln: true\n    paper: [1.5]\n",
        read_grid,
        lambda grid: all(re.fullmatch(r"[\w.+-]+", name) for name in grid.systems),
    ),
    "FAK_1ZA.08": ("ab" * 9, aurora2.read_samples, lambda samples: 0 < abs(samples).max() <= 32768),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_formats(name, readings):
    text, read, is_sound = TEXTS[name]
    Path(name).write_text(text)
    assert all(map(is_sound, readings(name, lambda: read(Path(name)))))


@pytest.mark.parametrize("name", ["an4_test.fileids", "an4_test.transcription"])
def test_an4_lists(name, readings):
    for folder in "etc", "wav":
        Path(folder).mkdir()
    soundfile.write("wav/an1-fash-b.wav", np.zeros(9), 16000)
    Path("etc/an4_test.fileids").write_text("an1-fash-b\n")
    Path("etc/an4_test.transcription").write_text("<s> YES </s> (an1-fash-b)\n")
    for utterances in readings(f"etc/{name}", lambda: an4.read_an4(Path(), "test")):
        assert {utterance.key for utterance in utterances} <= {"fash-an1-b"}


def segmenter():
    dim = expand(measure(np.zeros(800), 8000), "mel").shape[1]
    partition, classes = (
        Partition(dict.fromkeys(BASE_CLASSES, "a"), ""),
        [SoundClass("a", "wideband", GMM, 1)],
    )
    return Segmenter(8000, "mel", np.zeros(dim), np.eye(dim, 2), partition, classes, np.ones((1, 1)))


def confidence_model():
    setup = Setup({}, ["SIL", "a"], np.ones((3, 3)))
    measures = np.random.default_rng(0).normal(size=(8, len(MEASURES)))
    return fit_confidence(setup, Examples(["a"] * 8, measures, np.arange(8) > 2), HistogramOptions())


@pytest.mark.parametrize(
    "model",
    [
        Codebook(GMM.means, GMM.weights),
        CdcnModel(GMM.means, GMM.variances, GMM.weights, 1),
        WarpModel(GMM, FrontEndOptions(num_ceps=3)),
        segmenter(),
        confidence_model(),
        RobustModel(
            Network.untrained(
                VIEWS * 2,
                3,
                2,
                symmetric(
                    1,
                ),
                np.random.default_rng(0),
            ),
            np.ones(2),
            3,
        ),
        TrainingStats(MATRIX, MATRIX[0]),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_model_is_read_exactly_or_not_at_all(model, readings):
    def read_and_save():
        type(model).load("model.npz").save("copy.npz")
        return Path("copy.npz").read_bytes()

    model.save("model.npz")
    assert len(set(readings("model.npz", read_and_save))) == 1


@pytest.fixture
def recogniser(workdir):
    lang = Lang.build(LEXICON, LangOptions(num_states=1, num_silence_states=2))
    lang.save(Path("lang"))
    transitions = TransitionModel.monophone(lang.topology)
    write_model("final.mdl", AcousticModel(transitions, [GMM] * transitions.num_pdfs))
    graph = decoding_graph(transitions, lang, loop_grammar(lang))
    write_fst("vector.fst", graph)
    graph.output_symbols = kaldifst.SymbolTable.from_str("<eps> 0\na 1\nb 2\n")
    write_fst("symbols.fst", graph)
    write_fst("const.fst", kaldifst.StdConstFst(graph))
    return lang


@pytest.mark.parametrize("name", ["final.mdl", "vector.fst", "symbols.fst", "const.fst"])
def test_what_the_decoder_loads(name, recogniser, readings):
    def decode():
        graph = name if name.endswith(".fst") else "vector.fst"
        return Decoder(read_model("final.mdl"), read_fst(graph), recogniser).decode(MATRIX[:, :2] / 9).words

    assert all(set(words) <= recogniser.words.keys() for words in readings(name, decode))


@pytest.mark.parametrize("name", ["topo", "words.txt", "phones.txt", "phones/align_lexicon.txt"])
def test_a_language_directory(name, recogniser, readings):
    def build_graph():
        lang = Lang.load(Path("lang"))
        return decoding_graph(TransitionModel.monophone(lang.topology), lang, loop_grammar(lang))

    assert all(graph.num_states for graph in readings(f"lang/{name}", build_graph))


def test_a_language_model(recogniser, readings):
    Path("lm.arpa").write_text(ARPA)
    grammars = readings("lm.arpa", lambda: arpa_grammar(recogniser, "lm.arpa"), COUNT // 10)  # a process each
    assert all(grammar.num_states for grammar in grammars)

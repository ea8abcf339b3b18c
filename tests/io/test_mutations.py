"""Damaged copies of small files, fed to every parser. Each must read them soundly or raise our own error.

The copies are seeded. For a deeper search, set KALDI_PLUGINS_MUTATIONS to a larger number of them.
"""

import os
import random
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from fuzz.cases import TARGETS, Campaign
from fuzz.mutation import mutate

from kaldi_plugins.asr.grammar import arpa_grammar, loop_grammar
from kaldi_plugins.asr.graph import decoding_graph
from kaldi_plugins.asr.lang import Lang, LangOptions
from kaldi_plugins.asr.lexicon import read_lexicon
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.corpora import an4, aurora2, hub4_1995, hub4_1996
from kaldi_plugins.corpora.microphones import read_microphones
from kaldi_plugins.errors import InputError
from kaldi_plugins.features import MfccOptions
from kaldi_plugins.io import (
    read_config,
    read_features,
)
from kaldi_plugins.io.nist.ctm import read_ctm
from kaldi_plugins.io.nist.labels import LabelFile
from kaldi_plugins.io.nist.timed import read_rttm, read_stm, read_uem
from kaldi_plugins.report.systems import read_grid
from kaldi_plugins.segment.classes import BASE_CLASSES, load_partition, load_questions

from support import write_table

COUNT = int(os.environ.get("KALDI_PLUGINS_MUTATIONS", "60"))
MATRIX = np.arange(27.0).reshape(9, 3)
LEXICON = [("a", ["A"]), ("b", ["B", "A"])]
ARPA = (
    "\\data\\\nngram 1=4\nngram 2=1\n\n\\1-grams:\n-1 </s>\n-99 <s> -0.5\n-0.5 a -0.5\n-0.5 b\n\n"
    "\\2-grams:\n-0.2 a b\n\n\\end\\\n"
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


@pytest.mark.parametrize("parser", TARGETS)
def test_the_first_cases_of_the_fuzzer(parser, workdir, capfd, monkeypatch):
    monkeypatch.setenv("KALDI_PLUGINS_ALLOW_COMMANDS", "false")
    campaign = Campaign(parser)
    count = COUNT * len(campaign.samples) // (6 if parser == "model-files" else 2)
    assert {campaign.run(number) for number in range(count)} == {True, False}
    assert not capfd.readouterr().err


@pytest.mark.parametrize("form", ["ark", "ark,t"])
def test_a_cut_archive_never_gives_part_of_a_matrix(form, workdir):
    table = {"a": MATRIX[:2], "b": MATRIX[:1]}
    data = Path(write_table(f"{form}:a.ark", table).partition(":")[2]).read_bytes()
    for size in range(len(data)):
        Path("a.ark").write_bytes(data[:size])
        for key, matrix in read_features("ark,p:a.ark"):
            np.testing.assert_array_equal(matrix, table[key])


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


@pytest.fixture
def recogniser(workdir):
    lang = Lang.build(LEXICON, LangOptions(num_states=1, num_silence_states=2))
    lang.save(Path("lang"))
    return lang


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

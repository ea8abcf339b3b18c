"""However a text file was saved, each reader gives what it gives for the clean file."""

import os
import subprocess
import unicodedata
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.errors import InputError
from kaldi_plugins.features import MfccOptions
from kaldi_plugins.io import read_config, read_matrices, read_waveforms
from kaldi_plugins.io.audio.wav import wav_bytes
from kaldi_plugins.io.kaldi.data_lists import DataLists
from kaldi_plugins.io.kaldi.segments import Segment, read_segments
from kaldi_plugins.io.kaldi.table_reader import read_float_map, read_int_vectors, read_token_map, read_value
from kaldi_plugins.io.kaldi.values import read_matrix
from kaldi_plugins.io.text import read_map, read_transcripts, write_map
from kaldi_plugins.io.yaml_files import read_yaml

from support import read_table, write_table

FORMS = {
    "clean": str.encode,
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "BOM and a blank line": lambda text: f"\n{text}".encode("utf-8-sig"),
    "Notepad's UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "big-endian UTF-16": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "mixed encodings": lambda text: text.encode().replace("ç".encode(), "ç".encode("latin-1")),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines and spaces": lambda text: text.replace("\n", " \t\n\n  ").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
}


def lists(table):
    return {key: value.tolist() for key, value in table}


READERS = {
    "transcripts": ("é1 ça va\nb2\n", read_transcripts, {"é1": ["ça", "va"], "b2": []}),
    "token map": ("é a b\nz c\n", lambda name: read_token_map(f"ark:{name}"), {"é": ["a", "b"], "z": ["c"]}),
    "float map": ("é 0.9\nz 1\n", lambda name: read_float_map(f"ark:{name}"), {"é": 0.9, "z": 1}),
    "integers": (
        "é 1 2\nz 3\n",
        lambda name: lists(read_int_vectors(f"ark:{name}")),
        {"é": [1, 2], "z": [3]},
    ),
    "matrices": (
        "é [\n 1 2.5\n 3 4 ]\nz [ ]\n",
        lambda name: lists(read_matrices(f"ark:{name}")),
        {"é": [[1, 2.5], [3, 4]], "z": []},
    ),
    "one matrix": ("[\n 1 2 ]\n", lambda name: read_value(name, read_matrix).tolist(), [[1, 2]]),
    "segments": ("é r 0.5 -1\n", read_segments, [Segment("é", "r", 0.5, -1)]),
    "config": (
        "--dither=0 # déjà\n--num-ceps=7\n",
        lambda name: read_config(name, MfccOptions),
        MfccOptions(dither=0, num_ceps=7),
    ),
}


@pytest.mark.parametrize("name", ["file", "cat file |"])
@pytest.mark.parametrize("kind", READERS)
def test_every_form_reads_as_the_clean_file(kind, name, workdir):
    text, read, expected = READERS[kind]
    for form, save in FORMS.items():
        Path("file").write_bytes(save(text))
        assert read(name) == expected, form


@pytest.mark.parametrize("form", sorted(FORMS.keys() - {"tabs", "blank lines and spaces"}))
def test_yaml_takes_the_same_forms(form, workdir):
    Path("file").write_bytes(FORMS[form]("é:\n  a: ça\n"))
    assert read_yaml("file") == {"é": {"a": "ça"}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\nb: 2\na: 3", "duplicate key 'a'"),
        ("a:\n\tb: 1", "not YAML: .*line 2"),
        ("a: 2024-13-01", "month"),
        ("a: !!python/name:os.getcwd", "not YAML"),
    ],
)
def test_bad_yaml_is_named(text, cause, workdir):
    Path("file").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_yaml("file")


def test_a_no_break_space_gets_a_warning(workdir, caplog):
    Path("text").write_text("a\xa0one\n")
    assert read_map("text") == {"a\xa0one": ""}
    assert "no-break spaces" in caplog.text


@pytest.mark.parametrize("entry", ["{}", "cat '{}' |"])
@pytest.mark.parametrize("list_encoding", ["utf-8", "latin-1", "utf-16"])
@pytest.mark.parametrize(
    "on_disk",
    ["mon café.wav".encode(), "mon café.wav".encode("latin-1"), unicodedata.normalize("NFD", "mon café.wav")],
)
def test_a_path_with_spaces_and_accents_is_found_in_any_spelling(entry, list_encoding, on_disk, workdir):
    Path(os.fsdecode(on_disk)).write_bytes(wav_bytes(np.arange(3.0), 8000))
    Path("wav.scp").write_text("a " + entry.format("mon café.wav"), encoding=list_encoding)
    assert dict(read_waveforms("scp:wav.scp"))["a"].samples.tolist() == [0, 1, 2]


def test_a_code_page_is_not_guessed_in_silence(workdir, caplog):
    Path("text").write_text("a l\u2019été\nb où\n", encoding="cp1252")
    assert read_map("text") == {"a": "l\u2019été", "b": "où"}
    assert ["text is not UTF-8; read as Latin-1" in message for message in caplog.messages] == [True]


def test_rewriting_a_data_directory_keeps_the_bytes_of_words_and_paths(workdir):
    lists = {"text": "a 语音 识别\n".encode("gbk"), "wav.scp": b"a caf\xe9.wav\n", "utt2spk": b"a s\n"}
    for name, data in lists.items():
        Path(name).write_bytes(data)
    DataLists.read(workdir).write(workdir)
    assert {name: Path(name).read_bytes() for name in lists} == lists


KEYS = [
    "b",
    "B",
    "a-1",
    "a_1",
    "a1",
    "a",
    "é",
    "говор",
    "语音\u3000一",
    "no\xa0break",
    "\U00020000",
    "\uff5a",
]


def test_keys_of_any_script_survive(workdir):
    write_table("ark,scp:a.ark,a.scp", dict.fromkeys(KEYS, np.ones((1, 1))))
    assert list(read_table("ark:a.ark")) == list(read_table("scp:a.scp")) == KEYS


def test_maps_are_sorted_as_kaldi_sorts(workdir):
    write_map("utt2spk", dict.fromkeys(KEYS, "s"))
    in_c_order = subprocess.check_output(["sort", "utt2spk"], env=os.environ | {"LC_ALL": "C"})
    assert Path("utt2spk").read_bytes() == in_c_order


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("float map", "a 0,9"),
        ("matrices", "a [\n 1,5 2 ]"),
        ("segments", "a r 0 1,5"),
        ("config", "--dither=0,1"),
    ],
)
def test_a_decimal_comma_is_named(kind, text, workdir):
    Path("file").write_text(text)
    with pytest.raises(InputError, match="decimal comma"):
        READERS[kind][1]("file")

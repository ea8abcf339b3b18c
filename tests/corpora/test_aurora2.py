from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.corpora import aurora2
from kaldi_plugins.io import read_audio
from kaldi_plugins.io.text import read_map

from support import voiced_sound

pytestmark = pytest.mark.usefixtures("no_corpora")

SOUND = voiced_sound(0.3, 8000)
FILES = [
    *(f"TRAIN/CLEAN/{name}" for name in ("FAC_12A", "FBD_3B", "MAE_4A", "MBF_ZO9A")),
    *("TRAIN/{multi}CLEAN1/FAC_12A", "TRAIN/{multi}N2_SNR5/FBD_3B", "TRAIN/{multi}N4_SNR20/FBD_3B"),
    *("TESTA/CLEAN1/FAK_1ZA", "TESTA/CLEAN2/MAH_OB", "TESTA/N1_SNR-5/FAK_1ZA", "TESTA/N2_SNR10/MAH_OB"),
    *("TESTB/CLEAN1/FAK_1ZA", "TESTB/N4_SNR0/FAK_1ZA", "TESTC/CLEAN1/FAK_1ZA", "TESTC/N2_SNR20/FAK_1ZA"),
]


def write_discs(order=">", case=str.upper, multi=""):
    for name in FILES:
        path = Path("discs", case(f"SPEECHDATA/{name.format(multi=multi)}.08"))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(SOUND.astype(f"{order}i2").tobytes())


@pytest.mark.parametrize(
    ("order", "case", "root"), [(">", str.upper, "discs"), ("<", str.lower, "discs/speechdata")]
)
def test_the_licensed_corpus(order, case, root, cli):
    write_discs(order, case)
    assert "lacks" in cli("prepare-aurora2", f"--corpus={root}", "data").stderr
    assert read_map("data/corpus")["kind"] == "licensed"
    assert read_map("data/train/text") == {"FBD-3B": "three", "MBF-ZO9A": "zero oh nine"}
    assert read_map("data/train/spk2gender") == {"FBD": "f", "MBF": "m"}
    assert read_map("data/dict/lexicon.txt") == {word: word for word in ("nine", "oh", "three", "zero")}
    assert read_map("data/test/utt2cond") == {
        "A_babble_10-MAH-OB": "A_babble_10",
        "A_clean-FAK-1ZA": "A_clean",
        "A_clean-MAH-OB": "A_clean",
        "A_subway_-5-FAK-1ZA": "A_subway_-5",
        "B_station_0-FAK-1ZA": "B_station_0",
        "C_clean-FAK-1ZA": "C_clean",
        "C_street_20-FAK-1ZA": "C_street_20",
    }
    for place in read_map("data/test/wav.scp").values():
        np.testing.assert_array_equal(read_audio(place).samples, SOUND)
    dev = read_map("data/dev/utt2spk")
    assert {speaker.split("-")[-1] for speaker in dev.values()} == {"FAC", "MAE"}
    assert len(dev) == 2 * (1 + 3 * 5)


@pytest.mark.parametrize("multi", ["", "multi/"])
def test_multi_condition_training_also_leaves_out_the_development_speakers(multi, cli):
    write_discs(multi=multi)
    cli("prepare-aurora2", "--corpus=discs", "--training=multi", "data")
    assert list(read_map("data/train/text")) == ["FBD-3B-N2_SNR5", "FBD-3B-N4_SNR20"]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("deviation", [1, 100, 8000])
def test_the_byte_order_is_found_at_any_level(order, deviation):
    samples = np.random.default_rng(0).normal(0, deviation, 4000).clip(-32768, 32767).astype(f"{order}i2")
    Path("a.08").write_bytes(samples.tobytes())
    np.testing.assert_array_equal(aurora2.read_samples(Path("a.08")), samples)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [("FAK_2A.08", b"abc", "has 3 bytes"), ("notes.08", b"ab", "as in FAK_1ZA.08")],
)
def test_a_bad_file_leaves_the_last_run_as_it_was(name, data, message, cli):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in Path("data").rglob("*")}

    write_discs()
    cli("prepare-aurora2", "--corpus=discs", "data")
    before = contents()
    Path("discs/SPEECHDATA/TESTC/N2_SNR20", name).write_bytes(data)
    assert message in cli.fails("prepare-aurora2", "--corpus=discs", "--training=multi", "data")
    assert contents() == before


def test_the_files_that_were_built_stay_only_if_asked_for(cli):
    write_discs()
    cli("prepare-aurora2", "--corpus=discs", "data")
    assert not list(Path("data").rglob("*.08"))
    cli("prepare-aurora2", "--corpus=discs", "--keep-files", "data")
    assert Path("data/corpus-files/SPEECHDATA/DEV/N3_SNR0/MAE_4A.08").is_file()


def test_a_folder_that_is_not_aurora2(cli):
    assert "no SPEECHDATA/TRAIN/CLEAN" in cli.fails("prepare-aurora2", "--corpus=.", "data")
    assert "not a folder" in cli.fails("prepare-aurora2", "--corpus=absent", "data")

from collections import Counter
from pathlib import Path

import pytest
import soundfile

from kaldi_plugins.corpora import an4
from kaldi_plugins.io.text import read_map

from support import voiced_sound


def test_the_published_corpus(corpora):
    train, test = (an4.read_an4(corpora / "an4", part) for part in ("train", "test"))
    assert (len(train), len(test), sum(len(utterance.words) for utterance in test)) == (948, 130, 773)
    assert Counter(speaker[0] for speaker in an4.development_speakers(train)) == {"f": 3, "m": 7}
    lexicon = an4.read_lexicon(corpora / "an4")
    assert [phones for word, phones in lexicon if word == "A"] == [["AH"], ["EY"]]
    assert {word for utterance in train + test for word in utterance.words} <= dict(lexicon).keys()
    assert an4.read_language_model(corpora / "an4")[:2] == ["\\data\\", "ngram 1=107"]


@pytest.fixture
def small_copy(no_corpora):
    etc = Path("an4/etc")
    etc.mkdir(parents=True)
    (etc / "an4.dic").write_text("GO  G OW\nGO(2)  G AH\n")
    (etc / "an4.lm").write_text("preamble\n\\data\\\nngram 1=1\n\n\\1-grams:\n0 GO\n\\end\\\n")
    for part, speakers in ("train", ["fa", "mb", "mb2"]), ("test", ["fz"]):
        (etc / f"an4_{part}.fileids").write_text("".join(f"{s}/an1-{s}-b\n" for s in speakers))
        (etc / f"an4_{part}.transcription").write_text(
            "".join(f"<s> GO </s> (an1-{s}-b)\n" for s in speakers)
        )
        for speaker in speakers:
            Path("an4/wav", speaker).mkdir(parents=True)
            soundfile.write(f"an4/wav/{speaker}/an1-{speaker}-b.wav", voiced_sound() / 32768, 16000)
    return Path("an4").absolute()


def test_a_copy_given_by_the_user(small_copy, cli):
    cli("prepare-an4", "--corpus=an4", "data")
    assert read_map("data/corpus")["name"] == "AN4 with generated noise"
    assert read_map("data/train/text") == {"fa-an1-b": "GO", "mb-an1-b": "GO"}
    conditions = ["headset1", "headset2", "lapel", "matched", "noisy", "stand", "table"]
    assert list(read_map("data/dev/spk2gender")) == [f"{condition}-mb2" for condition in conditions]
    assert list(read_map("data/all/spk2gender")) == ["fa", "fz", "mb", "mb2"]
    assert Counter(read_map("data/all_test/utt2cond").values()) == {"matched": 4, "noisy": 4}
    assert read_map("data/test/wav.scp")["matched-fz-an1-b"] == str(small_copy / "wav/fz/an1-fz-b.wav")
    assert Path("data/dict/lexicon.txt").read_text() == "GO G AH\nGO G OW\n"
    assert Path("data/lm.arpa").read_text().startswith("\\data\\\n")


def test_damaged_copies(small_copy, cli):
    def error():
        return cli.fails("prepare-an4", "--corpus=an4", "data")

    soundfile.write("an4/wav/fz/an1-fz-b.wav", voiced_sound() / 32768, 8000)
    assert "8000 Hz, but AN4 at 16000" in error()
    Path("an4/wav/fz/an1-fz-b.wav").unlink()
    assert "an1-fz-b.wav" in error()
    Path("an4/etc/an4_test.transcription").write_text("")
    assert "no line for an1-fz-b" in error()
    Path("an4/etc/an4.dic").unlink()
    assert "is not AN4" in error()
    assert not Path("data").exists()

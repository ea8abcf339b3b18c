"""Each kind of recogniser; Kaldi's against its own decoding scripts."""

import importlib.util
import shutil
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.asr.lang import read_symbols
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.text import read_transcripts, write_map
from kaldi_plugins.workflows.recognisers import (
    RecogniserError,
    RecogniserOptions,
    Utterance,
    Word,
    open_recogniser,
)
from kaldi_plugins.workflows.recognisers.whisper import windows

from support import read_table, shell, voiced_sound, write_table

TWO = [Utterance(key, "s", Waveform(voiced_sound(), 16000)) for key in ("a", "b")]


def opened(name, **options):
    return open_recogniser(RecogniserOptions(recogniser=str(name), **options))


def texts(found):
    return {key: [word.text for word in words] for key, words in found.items()}


def in_words(path, graph):
    names = {str(number): word for word, number in read_symbols(graph / "words.txt").items()}
    spoken = {key: [names[number] for number in own] for key, own in read_transcripts(path).items()}
    return {key: [word for word in words if word != "<UNK>"] for key, words in spoken.items()}


@pytest.fixture(scope="module")
def sat(kaldi_reference):
    return kaldi_reference / "an4-sat"


@pytest.fixture(scope="module")
def features(kaldi_reference):
    return read_table(f"ark:{kaldi_reference}/feats/an4-test-cmn.ark")


def printing(text):
    Path("output").write_text(text)
    return opened("command:cat output; true")


def test_a_command_gets_wav_files_and_their_speakers(workdir):
    Path("copy").write_text(
        'cp "$(dirname "$1")/utt2spk" .; cp "$(sed -n "s/^b //p" "$1")" b.wav; cut -c 1 "$1"'
    )
    with all_or_nothing():
        assert opened("command:sh copy").recognise(TWO) == {"a": [], "b": []}
    assert Path("utt2spk").read_text() == "a s\nb s\n"
    np.testing.assert_allclose(read_audio("b.wav").samples, TWO[1].audio.samples, atol=0.5)


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("\ufeffb\tHello,  <unk> you\r\n\r\n", {"b": [Word("Hello,"), Word("you")]}),
        ("a 1 2 3 4\n", {"a": list(map(Word, "1234"))}),
        ("a 1 0.25 0.25 ONE\n", {"a": [Word("ONE", 0.25, 0.5)], "b": []}),
        (
            ";; x\na A 1 1 TWO 0.5\na A 0 1 ONE 1\n",
            {"a": [Word("ONE", 0, 1, 1), Word("TWO", 1, 2, 0.5)], "b": []},
        ),
    ],
)
def test_a_command_prints_text_or_a_ctm(output, expected, workdir):
    assert printing(output).recognise(TWO) == expected


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("", "printed nothing"),
        ("Loading the model\na ONE\n", "starts with 'Loading', which is no key"),
        ("a ONE\na TWO\n", "several lines"),
    ],
)
def test_a_command_that_prints_no_transcript_is_named(output, cause, workdir):
    with pytest.raises(RecogniserError, match=f"'command:cat output; true' .*{cause}"):
        printing(output).recognise(TWO)


def test_a_command_that_fails_is_quoted():
    with pytest.raises(RecogniserError, match=r"failed with status 3: no model$"):
        opened("command:echo a ONE; echo no model >&2; exit 3;:").recognise(TWO)


def test_what_is_missing_or_of_no_use_is_said_at_once(monkeypatch, sat):
    with pytest.raises(InputError, match="does not exist; give a Kaldi"):
        opened("exp/absent")
    with pytest.raises(InputError, match="--language is of no use"):
        opened("command:true", language="de")
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    for name in "pocketsphinx", "whisper:a/b":
        with pytest.raises(InputError, match=rf"pip install 'kaldi-plugins\[{name.split(':')[0]}\]'"):
            opened(name)
    monkeypatch.delenv("KALDI_ROOT", raising=False)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="set KALDI_ROOT"):
        opened(sat)


def test_batches_keep_a_speaker_together():
    items = [("x", 400), ("y", 500), ("x", 400), ("z", 200), ("w", 1)]
    batches = opened("command:true").batches(items, lambda item: item[0], lambda item: item[1])
    assert ["".join(name for name, _ in batch) for batch in batches] == ["xx", "yz", "w"]


def test_a_gmm_finds_kaldis_words_with_the_recipes_features(kaldi_reference, features, workdir):
    shutil.copytree(kaldi_reference / "an4-tri1", "exp/tri1")
    Path("conf").mkdir()
    Path("conf/mfcc.conf").write_text("--num-ceps=12\n")
    with pytest.raises(InputError, match="give the --mfcc-config"):
        opened("exp/tri1", graph=str(kaldi_reference / "lang"))
    Path("conf/mfcc.conf").write_text("--use-energy=false\n--allow-downsample=true\n")
    recogniser = opened("exp/tri1", graph=str(kaldi_reference / "lang"), acoustic_scale=0.1)
    assert recogniser.recognise([Utterance("a", "s", Waveform(voiced_sound(0.01), 16000))]) == {"a": []}
    shifted = {key: x + ord(key[1]) for key, x in features.items() if key[:4] in ("fcaw", "mdms")}
    found = recogniser.decode(shifted, {key: key[:4] for key in shifted}, times=True)
    expected = in_words("exp/tri1/words.int", kaldi_reference / "lang")
    assert len(found) == 26
    assert texts(found) == {key: expected[key] for key in shifted}
    for key, words in found.items():
        assert 0 < words[0].start < words[-1].end <= len(features[key]) / 100


def test_sat_finds_the_words_of_decode_fmllr(kaldi_root, sat, features, workdir):
    best = kaldi_root / "src/latbin/lattice-best-path"
    shell(best, "--acoustic-scale=0.083333", f"ark:gunzip -c {sat}/decode/lat.1.gz |", "ark,t:best")
    own = {key: x for key, x in features.items() if key[:4] == "mdms"}
    recogniser = opened(sat, beam=13.0)
    with all_or_nothing():
        found = recogniser.decode({**own, "empty": np.zeros((0, 13))}, dict.fromkeys(own, "a b"), times=True)
    expected = in_words("best", sat / "graph")
    assert texts(found) == {key: expected[key] for key in own} | {"empty": []}
    confidences = [word.confidence for words in found.values() for word in words]
    assert 0 < min(confidences) < 0.9 < np.median(confidences) <= 1


NNET3 = """
. ./path.sh
extractor=exp/nnet3/extractor
mkdir -p $extractor exp/nnet3/tdnn conf
mv identity $extractor/final.mat
echo --use-energy=false >conf/mfcc.conf
utils/utt2spk_to_spk2utt.pl data/utt2spk >data/spk2utt
compute-cmvn-stats --spk2utt=ark:data/spk2utt scp:data/feats.scp ark,scp:cmvn.ark,data/cmvn.scp
compute-cmvn-stats scp:data/feats.scp $extractor/global_cmvn.stats
echo --left-context=0 --right-context=0 >$extractor/splice_opts
: >$extractor/online_cmvn.conf
gmm-global-init-from-feats --num-gauss=8 --num-iters=2 scp:data/feats.scp $extractor/final.dubm
ivector-extractor-init --ivector-dim=4 "gmm-global-to-fgmm $extractor/final.dubm - |" $extractor/final.ie
cd exp/nnet3/tdnn
cp "$1/phones.txt" .
cp -r "$1/graph" . && chmod -R u+w .
echo 3 >frame_subsampling_factor
echo --norm-vars=true >cmvn_opts
nnet3-init - raw <<END
input-node name=ivector dim=4
input-node name=input dim=13
component name=affine type=AffineComponent input-dim=17 output-dim=$(cat graph/num_pdfs) param-stddev=30
component-node name=affine component=affine input=Append(input, Scale(20, ReplaceIndex(ivector, t, 0)))
output-node name=output input=affine
END
nnet3-am-init "$1/final.mdl" raw final.mdl
cd -
steps/online/nnet2/extract_ivectors_online.sh --nj 1 --compress false data $extractor ivectors
steps/nnet3/decode.sh --nj 1 --skip-scoring true --skip-diagnostics true --online-ivector-dir ivectors \\
  exp/nnet3/tdnn/graph data exp/nnet3/tdnn/decode
lattice-best-path --acoustic-scale=0.1 'ark:gunzip -c exp/nnet3/tdnn/decode/lat.1.gz |' ark,t:best
"""


def test_nnet3_finds_the_words_of_kaldis_scripts(kaldi_recipe, sat, features):
    """The weights are random, so the words are nonsense; but any other input gives other nonsense."""
    own = {key: features[key] for key in sorted(features)[10:15]}
    speakers = {key: key[:4] for key in own}
    Path("data").mkdir()
    np.savetxt("identity", np.eye(13), "%d", header="[", footer="]", comments="")
    write_table("ark,scp:feats.ark,data/feats.scp", own)
    write_map("data/utt2spk", speakers)
    shell("bash", "-e", "-c", NNET3, "-", sat)
    recogniser = opened("exp/nnet3/tdnn")
    found = recogniser.decode(own, speakers, times=True)
    assert texts(found) == in_words("best", sat / "graph")
    assert max(words[-1].end / (len(own[key]) / 100) for key, words in found.items()) == pytest.approx(
        1, abs=0.2
    )
    assert texts(recogniser.decode(own, {key: key for key in own})) != texts(found)
    shutil.move("exp/nnet3/extractor", "elsewhere")
    with pytest.raises(InputError, match="give --ivector-extractor"):
        opened("exp/nnet3/tdnn")
    assert texts(opened("exp/nnet3/tdnn", ivector_extractor="elsewhere").decode(own, speakers)) == texts(
        found
    )


@pytest.mark.parametrize(
    ("name", "package", "options"),
    [
        ("pocketsphinx", "pocketsphinx", {}),
        ("whisper:openai/whisper-tiny", "faster_whisper", {"whisper_padding": 5.0}),
    ],
)
def test_a_ready_made_recogniser_hears_read_speech(name, package, options, corpora):
    pytest.importorskip(package)
    chapter = corpora / "librispeech/chapters/26/496"
    key, said = next(iter(read_transcripts(next(chapter.glob("*.txt"))).items()))
    speech = np.append(np.zeros(16000, np.float32), read_audio(chapter / f"{key}.flac").samples[: 4 * 16000])
    audio = {"speech": speech, "short": speech[-100:]}
    utterances = [Utterance(key, "s", Waveform(samples, 16000)) for key, samples in audio.items()]
    found = opened(name, **options).recognise(utterances, times=True)
    assert found["short"] == []
    words = found["speech"]
    assert sum(word.text.upper().strip(".,") in said[:15] for word in words) > len(words) / 2 > 2
    assert 0.5 < words[0].start < words[-1].end <= 5
    assert all(0 < word.confidence <= 1 for word in words)


def test_long_audio_is_cut_for_whisper_in_its_pauses():
    samples = np.random.default_rng(0).normal(size=62 * 16000).astype(np.float32)
    for second in 10, 26, 49, 58:
        samples[second * 16000 :][:4800] = 0
    assert np.ravel(windows(samples)) / 16000 == pytest.approx([0, 26.15, 26.15, 49.15, 49.15, 62])

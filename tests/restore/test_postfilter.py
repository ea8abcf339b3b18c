import numpy as np
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.io import read_audio
from kaldi_plugins.nn.network import Network
from kaldi_plugins.restore import RestoreModel, postfilter, restore_audio
from kaldi_plugins.restore.postfilter import Postfilter, shipped_postfilter
from kaldi_plugins.restore.spectra import NUM_BANDS, transform_at

from room_scenes import speech

RATE = 16000
RANDOM = np.random.default_rng(0)
FEATURES = RANDOM.normal(size=(5, NUM_BANDS, postfilter.NUM_FEATURES)).astype(np.float32)


def test_the_gains_are_those_of_the_network_that_is_trained():
    shipped = shipped_postfilter()
    rows = FEATURES.reshape(-1, postfilter.NUM_FEATURES)
    exponents, offsets = shipped.network(rows).T
    expected = shipped.scale * np.exp((exponents * rows[:, 0] + offsets).clip(*postfilter.LOG_GAIN_RANGE))
    np.testing.assert_allclose(shipped.gains(FEATURES).ravel(), expected, rtol=1e-4)


def test_clean_speech_keeps_its_level_and_nearly_its_waveform(corpora):
    for path in sorted(corpora.glob("librispeech/chapters/*/*/*0001.flac")):
        given = read_audio(path).samples
        restored = restore_audio(given, RATE, mode="gentle")
        assert 20 * np.log10(restored.std() / given.std()) == pytest.approx(0, abs=1)
        assert 20 * np.log10(given.std() / (restored - given).std()) > 15


def test_its_file_opens_again_and_no_other_does(workdir):
    shipped_postfilter().save("copy.npz")
    assert (Postfilter.load("copy.npz").gains(FEATURES) == shipped_postfilter().gains(FEATURES)).all()
    RestoreModel.load().save("restore.npz")
    with pytest.raises(InputError, match=r"restore\.npz"):
        Postfilter.load("restore.npz")
    with pytest.raises(InputError, match="does not fit"):
        Postfilter(Network.untrained(3, 4, 2, postfilter.OFFSETS, RANDOM))


def test_training_hears_what_the_tool_would_write():
    torch = pytest.importorskip("torch")
    pytest.importorskip("transformers")
    from kaldi_plugins.restore.training.postfilter import _synthesise

    transform = transform_at(RATE)
    spectra = transform.analyse(speech(1).astype(np.float32))
    gains = RANDOM.uniform(0.2, 1, (len(spectra), NUM_BANDS)).astype(np.float32)
    expected = transform.synthesise(spectra * (gains @ transform.to_bins)).ravel()
    assert np.corrcoef(_synthesise(spectra, torch.tensor(gains)).numpy(), expected)[0, 1] > 0.99999


def test_whispers_loss_knows_the_transcript_and_trains_the_postfilter(corpora):
    torch = pytest.importorskip("torch")
    pytest.importorskip("transformers")
    from kaldi_plugins.io.text import read_map
    from kaldi_plugins.restore.training.postfilter import train_postfilter
    from kaldi_plugins.restore.training.whisper_loss import WhisperLoss

    chapter = corpora / "librispeech/chapters/26/496"
    texts = read_map(chapter / "26-496.trans.txt")
    clips = [(read_audio(chapter / f"{key}.flac").samples, text) for key, text in texts.items()]
    (samples, text), (_, other) = [each for each in clips if 4 < len(each[0]) / RATE < 12][:2]
    loss = WhisperLoss("openai/whisper-tiny")
    assert loss(torch.tensor(samples), text).mean() < 1 < 4 < loss(torch.tensor(samples), other).mean()

    noise = RANDOM.normal(size=5 * RATE).astype(np.float32)
    trained = train_postfilter([(samples, text)], [noise], "openai/whisper-tiny", steps=2, seed=0)
    assert 0 < abs(np.log(trained.gains(FEATURES))).max() < 3

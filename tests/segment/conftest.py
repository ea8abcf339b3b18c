import numpy as np
import pytest

from kaldi_plugins.augment.music import generate_music
from kaldi_plugins.augment.noise import generate_noise
from kaldi_plugins.io import read_audio
from kaldi_plugins.io.audio.wav import wav_bytes

RATE = 16000


@pytest.fixture(scope="session")
def readers(corpora):
    """Eight seconds of a woman and of a man whom the shipped model has not heard, less their long pauses."""
    spans = {"19/198/19-198-0001": (0.4, 6.4, 8, 10), "26/496/26-496-0001": (0.4, 7.1, 7.7, 9)}
    readers = []
    for name, seconds in spans.items():
        samples = read_audio(corpora / "librispeech/chapters" / f"{name}.flac").samples
        readers.append(np.concatenate(np.split(samples, [round(RATE * each) for each in seconds])[1::2]))
    return readers


@pytest.fixture(scope="session")
def show(readers):
    """Music until 6 s, a woman until 14, a man until 22, noise until 28, the woman until 36, silence."""
    music, noise = generate_music("show", RATE, seconds=6), generate_noise("traffic", RATE, seconds=6)
    return np.rint(np.concatenate([music, *readers, noise, readers[0], np.zeros(4 * RATE)])).astype(
        np.float32
    )


@pytest.fixture
def show_file(show, workdir):
    (workdir / "show.wav").write_bytes(wav_bytes(show, RATE))
    return "show.wav"

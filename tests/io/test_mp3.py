import numpy as np
import soundfile

from kaldi_plugins.io import read_audio


def test_a_long_mp3_is_read_without_complaints(corpora, capfd):
    path = corpora / "noise" / "crowd.mp3"
    samples = read_audio(path).samples
    assert not capfd.readouterr().err
    np.testing.assert_allclose(samples, soundfile.read(path, dtype="float32")[0][:, 0] * 32768, atol=0.1)

import numpy as np
import pytest
import soundfile

from kaldi_plugins.augment.training_rooms import RATE, Rooms
from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.restore import RestoreModel
from kaldi_plugins.restore.layout import NUM_OUTPUTS
from kaldi_plugins.restore.spectra import NUM_BANDS
from kaldi_plugins.restore.training.examples import Example
from kaldi_plugins.restore.training.loss import Loss

from support import voiced_sound, write_table

RANDOM = np.random.default_rng(0)


def test_the_gradient_is_that_of_the_loss():
    mixture, speech = np.exp(RANDOM.normal(size=(2, 2, 10, NUM_BANDS)))
    loss = Loss(Example(mixture, speech, speech.mean(axis=1), RANDOM.normal(size=(2, NUM_BANDS))))
    outputs = RANDOM.normal(size=(2, 5, NUM_OUTPUTS))
    gradient, before = loss.gradient_of(outputs), loss.value
    for _ in range(5):
        step = 1e-6 * RANDOM.normal(size=outputs.shape)
        loss.gradient_of(outputs + step)
        assert loss.value - before == pytest.approx(np.vdot(gradient, step), rel=1e-3)


def test_the_rooms_span_the_usual_reverberation_times():
    rooms, times = Rooms(2 * RATE, RANDOM), []
    for _ in range(40):
        echoes = np.fft.irfft(rooms())[20:RATE]
        schroeder = np.cumsum(echoes[::-1] ** 2)[::-1] / (echoes @ echoes)
        left = 10 * np.log10(schroeder + 1e-30)
        times.append(3 * (np.argmax(left < -25) - np.argmax(left < -5)) / RATE)
    assert 0.1 < min(times) < 0.3
    assert 0.8 < max(times) < 2


def test_adapting_teaches_the_shipped_model_a_noise_that_it_took_for_a_voice(cli, workdir, monkeypatch):
    monkeypatch.setattr("kaldi_plugins.restore.training.trainer._BATCH_FRAMES", 480)
    time = np.arange(2 * RATE) / RATE
    phase = 2 * np.pi * 330 * time
    alarm = 1500 * (np.sin(phase) + np.sin(2 * phase) + np.sin(4 * phase)) * np.sin(3 * np.pi * time) ** 2
    write_table("ark:noise.ark", {"alarm": Waveform(alarm, RATE)})
    write_table("ark:speech.ark", {f"u{n}": Waveform(voiced_sound(0.5, seed=n), RATE) for n in range(24)})
    speech = np.concatenate([voiced_sound(0.5, seed=50 + n) for n in range(4)])
    soundfile.write("noisy.wav", (speech + 0.5 * alarm) / 32768, RATE)

    def alarm_over_speech(*noise):
        cli("train-restore", "--init=shipped", *noise, "--steps=120", "ark:speech.ark", "own.npz")
        cli("restore-audio", "--model=own.npz", "noisy.wav", "own.wav")
        restored = read_audio("own.wav").samples.astype(float)
        return abs(restored @ alarm) / (restored @ speech)

    # Adapting also teaches it this odd speech, so the control is adapted to the speech alone.
    assert alarm_over_speech("--noise=ark:noise.ark") < 0.8 * alarm_over_speech()
    assert RestoreModel.load("own.npz").settings["adapted"]


def test_what_cannot_be_trained_on_is_refused(cli, workdir):
    write_table(
        "ark:short.ark", {"a": Waveform(voiced_sound(), RATE), "b": Waveform(np.zeros(999_999), RATE)}
    )
    write_table("ark:silent.ark", {"a": Waveform(np.zeros(RATE), RATE)})
    assert "0.5 s of sound is too little" in cli.fails("train-restore", "ark:short.ark", "m.npz")
    assert "noise is empty or silent" in cli.fails(
        "train-restore", "--noise=ark:silent.ark", "ark:short.ark", "m"
    )
    assert "its folder is missing" in cli.fails("train-restore", "ark:short.ark", "absent/m.npz")

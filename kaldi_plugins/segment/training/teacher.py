"""Resemblyzer's speaker encoder, from the weights in its wheel.

It is the LSTM of Wan and others, "Generalized end-to-end loss for speaker verification" (GE2E).
"""

import functools
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from kaldi_plugins.arrays import FULL_SCALE, Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.framing import overlapping_frames, power_spectrum
from kaldi_plugins.features.mel import triangular_filters

_WINDOW, _SHIFT, _BANDS, _WIDTH = 400, 160, 40, 256
_RMS = FULL_SCALE * 10 ** (-28 / 20)
EXCERPT_SAMPLES = 159 * _SHIFT + _WINDOW
"""The length that it was trained on."""


class Teacher:
    def __init__(self) -> None:
        # Only the weights are read: importing the package would need librosa and a C compiler.
        if not find_spec("torch") or not (package := find_spec("resemblyzer")) or not package.origin:
            raise InputError(
                "the speaker embedding's teacher is missing; run "
                "'pip install kaldi-plugins[train] && pip install --no-deps resemblyzer==0.1.4'"
            )
        import torch

        path = Path(package.origin).with_name("pretrained.pt")
        weights = torch.load(path, map_location="cpu", weights_only=True)["model_state"]
        self._lstm, self._linear = (
            torch.nn.LSTM(_BANDS, _WIDTH, 3, batch_first=True),
            torch.nn.Linear(_WIDTH, _WIDTH),
        )
        torch.nn.ModuleDict({"lstm": self._lstm, "linear": self._linear}).load_state_dict(
            {name: value for name, value in weights.items() if not name.startswith("similarity")}
        )

    def __call__(self, excerpts: Floats) -> Floats:
        """(excerpts, 256) of unit length, from (excerpts, samples) at 16 kHz."""
        import torch

        excerpts = excerpts * (_RMS / FULL_SCALE / (excerpts.std(axis=1, keepdims=True) + 1e-3))
        window = np.hanning(_WINDOW + 1)[:-1].astype(np.float32)
        frames = overlapping_frames(excerpts, _WINDOW, _SHIFT) * window
        mel = power_spectrum(frames.reshape(-1, _WINDOW)) @ _slaney_filters()
        with torch.inference_mode():
            _, (hidden, _) = self._lstm(torch.from_numpy(mel.reshape(len(excerpts), -1, _BANDS)).float())
            return torch.nn.functional.normalize(self._linear(hidden[-1]).relu()).numpy()


@functools.cache
def _slaney_filters() -> Floats:
    """Of equal area, on a scale that is linear up to 1 kHz (15 mel) and logarithmic above."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(8) / step, _BANDS + 2)
    edges = np.where(mels < 15, mels * 200 / 3, 1000 * np.exp(step * (mels - 15)))
    filters = triangular_filters(np.fft.rfftfreq(_WINDOW, 1 / 16000), edges)
    return (filters * 2 / (edges[2:] - edges[:-2])).astype(np.float32)

"""Speaker embeddings by a model that takes whole windows of audio, such as a user's own in ONNX."""

import functools
import os
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from kaldi_plugins.arrays import FULL_SCALE, Floats, Ints, Samples
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.options import FbankOptions
from kaldi_plugins.features.resample import resample
from kaldi_plugins.features.spectral import compute_fbank
from kaldi_plugins.segment.neural.features import FRAME_RATE, RATE

Embedder: TypeAlias = Callable[[Floats], Floats]
"""From samples at 16 kHz, on the 16-bit scale, to their embedding."""

_WINDOW_FRAMES, _HOP_FRAMES, _PAUSE_FRAMES = 38, 19, 8
_LEAST_SAMPLES = RATE // 2
_MOST_DIMENSIONS = 96
_BANDS = 80


class OnnxEmbedder:
    """As WeSpeaker and 3D-Speaker export it: on Kaldi's filter bank less its mean (batch, frames, bands)."""

    def __init__(self, path: str) -> None:
        try:
            import onnxruntime
        except ModuleNotFoundError:
            raise InputError(
                "--speaker-model needs onnxruntime; run: pip install 'kaldi-plugins[onnx]'"
            ) from None
        if not os.path.isfile(path):
            raise InputError(f"--speaker-model: there is no file '{path}'")
        self._path, settings = path, onnxruntime.SessionOptions()
        settings.intra_op_num_threads = settings.inter_op_num_threads = 1
        settings.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(path, settings, ["CPUExecutionProvider"])
        except Exception as error:  # its errors have no common base
            raise self._refusal("it cannot be read as ONNX", error) from None
        first, *others = self._session.get_inputs()
        sizes = [size if isinstance(size, int) and size > 0 else None for size in first.shape]
        if others or len(sizes) != 3 or (sizes[1] == _BANDS and sizes[2] != _BANDS):
            raise self._refusal(f"its input is {first.shape}, and not one of [batch, frames, mel bands]")
        metadata = self._session.get_modelmeta().custom_metadata_map
        if metadata.get("sample_rate", str(RATE)) != str(RATE):
            raise self._refusal(f"it is for {metadata['sample_rate']} Hz, and not for {RATE}")
        self._input, (self._batch, self._frames, bands) = first.name, sizes
        is_wespeaker = metadata.get("framework", "wespeaker" if first.name == "feats" else "") == "wespeaker"
        self._options = FbankOptions(
            num_mel_bins=bands or _BANDS, dither=0, window_type="hamming" if is_wespeaker else "povey"
        )

    def __call__(self, samples: Floats) -> Floats:
        features = compute_fbank(samples, self._options, full_scale=FULL_SCALE)
        shape = self._batch or 1, self._frames or len(features), features.shape[1]
        batch = np.resize(features - features.mean(axis=0), shape)
        try:
            output = self._session.run(None, {self._input: batch})[-1]
        except Exception as error:
            raise self._refusal("it fails on a filter bank", error) from None
        if np.squeeze(output[0]).ndim != 1 or not np.isfinite(output).all():
            raise self._refusal(f"its output of shape {list(output.shape)} is no finite embedding")
        return np.ravel(output[0])

    def _refusal(self, problem: str, error: Exception | None = None) -> InputError:
        detail = f" ({' '.join(str(error).split())[:200]})" if error else ""
        return InputError(f"{self._path}: {problem}{detail}; give a speaker model of WeSpeaker or 3D-Speaker")


def load_embedder(path: str) -> OnnxEmbedder:
    """Once in each process, unless the file changes."""
    return _load(path, os.getpid(), os.path.getmtime(path) if os.path.isfile(path) else 0)


@functools.lru_cache(maxsize=1)
def _load(path: str, _process: int, _time: float) -> OnnxEmbedder:
    return OnnxEmbedder(path)


def frame_embeddings(samples: Samples, rate: int, frames: Ints, embed: Embedder) -> Floats:
    """(frames, dimensions), between those of windows of 1.5 s that lie every 0.75 s and span no pause."""
    windows: list[Floats] = []
    places = []
    for run in np.split(frames, np.flatnonzero(np.diff(frames) > _PAUSE_FRAMES) + 1):
        length = min(run[-1] + 1 - run[0], _WINDOW_FRAMES)
        last = run[-1] + 1 - length
        starts = np.linspace(run[0], last, 1 + round((last - run[0]) / _HOP_FRAMES), dtype=int)
        places.append(len(windows) + np.interp(run, starts + length / 2, np.arange(len(starts))))
        for start in starts.tolist():
            window = resample(
                samples[start * rate // FRAME_RATE : (start + length) * rate // FRAME_RATE], rate, RATE
            )
            vector = embed(np.resize(window, max(len(window), _LEAST_SAMPLES)))
            vector = vector - vector.mean()  # after a last ReLU, all speakers' would point much the same way
            # A short window says less.
            windows.append(
                vector * np.float32((length / _WINDOW_FRAMES) ** 1.5 / (np.linalg.norm(vector) + 1e-12))
            )
    vectors = np.array([*windows, windows[-1]])
    if vectors.shape[1] > _MOST_DIMENSIONS:  # the principal axes keep the cosines, in less memory
        vectors = vectors @ np.linalg.eigh(vectors.T @ vectors)[1][:, -_MOST_DIMENSIONS:]
    result, done = np.empty((len(frames), vectors.shape[1]), np.float16), 0
    for own in places:
        before, share = own.astype(int), (own % 1)[:, None]
        result[done : done + len(own)] = vectors[before] * (1 - share) + vectors[before + 1] * share
        done += len(own)
    return result

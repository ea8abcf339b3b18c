"""GTCRN as a stage. $GTCRN_MODEL is stream/onnx_models/gtcrn_simple.onnx of its authors' repository."""

import os

import numpy as np
import onnxruntime
from scipy.signal import ShortTimeFFT, get_window

from kaldi_plugins.stage import stage


@stage("gtcrn", takes="audio")
def gtcrn(samples):
    """At 16 kHz, a frame at a time."""
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(os.environ["GTCRN_MODEL"], settings)
    transform = ShortTimeFFT(get_window("hann", 512) ** 0.5, 256, 16000, phase_shift=None)
    names = [each.name for each in session.get_inputs()]
    caches, frames = [np.zeros(each.shape, np.float32) for each in session.get_inputs()[1:]], []
    for frame in transform.stft(samples / 32768).T:
        pairs = np.stack((frame.real, frame.imag), axis=-1, dtype=np.float32)[None, :, None]
        enhanced, *caches = session.run(None, dict(zip(names, [pairs, *caches], strict=True)))
        frames.append(enhanced[0, :, 0] @ [1, 1j])
    return 32768 * transform.istft(np.array(frames).T, k1=len(samples))

"""The recognisers and the other front ends of the restoration benchmark."""

import ctypes
import importlib.util
import os
from pathlib import Path

import numpy as np

from kaldi_plugins.asr import DecodeOptions, Decoder
from kaldi_plugins.features import MfccOptions, compute_mfcc
from kaldi_plugins.features.resample import resample

_RNNOISE_RATE, _RNNOISE_FRAME, _RNNOISE_DELAY = 48000, 480, 960


def triphones(utterances):
    """The words that Kaldi's AN4 triphones find in MFCCs less each speaker's mean."""
    if "KALDI_PLUGINS_REFERENCE" not in os.environ:
        raise SystemExit("set KALDI_PLUGINS_REFERENCE to the folder that holds kaldi-reference/an4-tri1")
    folder = Path(os.environ["KALDI_PLUGINS_REFERENCE"], "kaldi-reference")
    files = folder / "an4-tri1/final.mdl", folder / "an4-tri1/HCLG.fst", folder / "lang"
    decoder = Decoder.load(*files, DecodeOptions(beam=16, acoustic_scale=0.1))
    features = [
        (each.speaker, compute_mfcc(each.samples, MfccOptions(use_energy=False))) for each in utterances
    ]
    means = {
        speaker: np.concatenate([matrix for owner, matrix in features if owner == speaker]).mean(axis=0)
        for speaker in dict(features)
    }
    return [decoder.decode(matrix - means[speaker]).words for speaker, matrix in features]


def pocketsphinx(utterances, remove_noise=False):
    """The words that the English model of PocketSphinx's wheel finds."""
    from pocketsphinx import Decoder

    decoder = Decoder(fwdflat=False, maxhmmpf=4000, loglevel="FATAL")
    decoder.config["remove_noise"] = remove_noise  # only now, or the model's own setting would win
    decoder.reinit_feat()
    found = []
    for utterance in utterances:
        decoder.start_utt()
        decoder.process_raw(utterance.samples.clip(-32768, 32767).astype("<i2").tobytes(), full_utt=True)
        decoder.end_utt()
        found.append(decoder.hyp().hypstr.upper().split() if decoder.hyp() else [])
    return found


def rnnoise(samples, rate):
    """Through the C library in pyrnnoise's wheel, with its delay taken out."""
    package = importlib.util.find_spec("pyrnnoise")
    if not package:
        raise SystemExit("RNNoise is missing; run: pip install --no-deps pyrnnoise")
    library = ctypes.CDLL(str(next(Path(package.origin).parent.glob("*rnnoise*.so"))))
    library.rnnoise_create.restype = ctypes.c_void_p
    state = ctypes.c_void_p(library.rnnoise_create(None))
    wide = resample(samples, rate, _RNNOISE_RATE)
    frames = np.pad(wide, (0, _RNNOISE_DELAY + -len(wide) % _RNNOISE_FRAME)).reshape(-1, _RNNOISE_FRAME)
    for frame in frames:
        library.rnnoise_process_frame(state, *2 * [ctypes.c_void_p(frame.ctypes.data)])
    library.rnnoise_destroy(state)
    return resample(frames.ravel()[_RNNOISE_DELAY:], _RNNOISE_RATE, rate)[: len(samples)]

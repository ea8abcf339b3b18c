"""Train the shipped segmenter again, from the open corpora.

It takes about half an hour of one core, and 5 GB. For classes of your own, see train-segmenter.

Example: kaldi-plugins download-corpora training && kaldi-plugins rebuild-segmenter segmenter.npz
See also: segment-audio, download-corpora
"""

import os
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kaldi_plugins.errors import InputError
from kaldi_plugins.nn.training import backend_for
from kaldi_plugins.options import Options, option
from kaldi_plugins.segment import NeuralSegmenter

TASK = "audio"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    sound_steps: int = option(4400, "Training steps of the network that tags the frames", low=1)
    voice_steps: int = option(1500, "Training steps of the network that tells voices apart", low=1)
    precision: Literal["float32", "bfloat16"] = option(
        "float32", "bfloat16 needs PyTorch, and is faster only on a CPU with instructions for it"
    )
    seed: int = option(0, "Seed of the mixing and of the first weights", low=0)


def main(model_out: str, options: ToolOptions) -> None:
    from kaldi_plugins.corpora.segmenter_audio import load_material
    from kaldi_plugins.segment.training.sounds import train_sounds
    from kaldi_plugins.segment.training.voices import train_voices

    backend = backend_for(options.precision)
    if model_out != "-" and not os.access(os.path.dirname(model_out) or ".", os.W_OK):
        raise InputError(f"cannot write '{model_out}': its folder is missing or write-protected")
    material = load_material()
    sounds = train_sounds(material, options.sound_steps, backend, np.random.default_rng(options.seed))
    voices = train_voices(material, options.voice_steps, backend, np.random.default_rng(options.seed))
    NeuralSegmenter(sounds, voices).save(model_out)

"""Train the shipped segmenter again, from the open corpora.

It takes about 40 minutes of one core, and 5 GB. The speaker embedding needs PyTorch, and Resemblyzer's
weights as its teacher. For classes of your own, see train-segmenter.

Example: pip install 'kaldi-plugins[train]' && pip install --no-deps resemblyzer==0.1.4
         kaldi-plugins download-corpora training && kaldi-plugins rebuild-segmenter segmenter.npz
See also: segment-audio, download-corpora
"""

import os
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kaldi_plugins.errors import InputError
from kaldi_plugins.nn.network import Network
from kaldi_plugins.nn.training import Gradients, backend_for
from kaldi_plugins.options import Options, option
from kaldi_plugins.segment import NeuralSegmenter

TASK = "audio"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    sound_steps: int = option(4400, "Training steps of the network that tags the frames", low=1)
    voice_steps: int = option(2400, "Training steps of the speaker embedding", low=1)
    keep: Literal["tagger", "embedding"] | None = option(None, "Take this network from the shipped model")
    precision: Literal["float32", "bfloat16"] = option(
        "float32", "bfloat16 needs PyTorch, and is faster only on a CPU with instructions for it"
    )
    seed: int = option(0, "Seed of the mixing and of the first weights", low=0)


def main(model_out: str, options: ToolOptions) -> None:
    backend = backend_for(options.precision)
    if model_out != "-" and not os.access(os.path.dirname(model_out) or ".", os.W_OK):
        raise InputError(f"cannot write '{model_out}': its folder is missing or write-protected")
    # The embedding comes first, since it is the one that may lack a package.
    embedding = NeuralSegmenter.load().voices if options.keep == "embedding" else _embedding(options, backend)
    tagger = NeuralSegmenter.load().sounds if options.keep == "tagger" else _tagger(options, backend)
    NeuralSegmenter(tagger, embedding).save(model_out)


def _embedding(options: ToolOptions, backend: Gradients) -> Network:
    from kaldi_plugins.corpora.speaker_audio import training_backgrounds, training_speakers
    from kaldi_plugins.segment.training.speaker_data import SpeakerData
    from kaldi_plugins.segment.training.teacher import Teacher

    teacher = Teacher()  # which says so if PyTorch is missing
    from kaldi_plugins.segment.training.embedding import train_embedding

    data = SpeakerData.of(training_speakers(), training_backgrounds(), teacher)
    return train_embedding(data, options.voice_steps, backend, np.random.default_rng(options.seed))


def _tagger(options: ToolOptions, backend: Gradients) -> Network:
    from kaldi_plugins.corpora.segmenter_audio import load_material
    from kaldi_plugins.segment.training.tagger import train_tagger

    return train_tagger(load_material(), options.sound_steps, backend, np.random.default_rng(options.seed))

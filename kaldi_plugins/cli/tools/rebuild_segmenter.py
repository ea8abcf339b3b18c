"""Train the shipped segmenter again, from the open corpora.

It takes about 40 minutes of one core, and 6 GB. The speaker embedding needs PyTorch, and Resemblyzer's
weights as its teacher. For classes of your own, see train-segmenter.

Example: pip install 'kaldi-plugins[train]' && pip install --no-deps resemblyzer==0.1.4
         kaldi-plugins download-corpora training && kaldi-plugins rebuild-segmenter segmenter.npz
See also: segment-audio, download-corpora
"""

import os
from dataclasses import dataclass, replace
from functools import partial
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
    voice_steps: int = option(1500, "Training steps of the speaker embedding's first half", low=1)
    distil_steps: int = option(5000, "Training steps of its second half, which has a teacher", low=1)
    only_distil: bool = option(False, "Take the other two networks from the shipped model")
    precision: Literal["float32", "bfloat16"] = option(
        "float32", "bfloat16 needs PyTorch, and is faster only on a CPU with instructions for it"
    )
    seed: int = option(0, "Seed of the mixing and of the first weights", low=0)


def main(model_out: str, options: ToolOptions) -> None:
    from kaldi_plugins.corpora import segmenter_audio, speaker_audio
    from kaldi_plugins.segment.training.classifier import train_classifier
    from kaldi_plugins.segment.training.speaker_data import SpeakerData
    from kaldi_plugins.segment.training.tagger import train_tagger
    from kaldi_plugins.segment.training.teacher import Teacher

    backend, generator = backend_for(options.precision), partial(np.random.default_rng, options.seed)
    if model_out != "-" and not os.access(os.path.dirname(model_out) or ".", os.W_OK):
        raise InputError(f"cannot write '{model_out}': its folder is missing or write-protected")
    teacher = Teacher()  # which says so if PyTorch is missing
    from kaldi_plugins.segment.training.distillation import balanced, train_distilled

    data = SpeakerData.of(speaker_audio.training_speakers(), speaker_audio.training_backgrounds(), teacher)
    if options.only_distil:
        model = NeuralSegmenter.load()
    else:
        material = segmenter_audio.load_material()
        tagger = train_tagger(material, options.sound_steps, backend, generator())
        model = NeuralSegmenter(tagger, train_classifier(material, options.voice_steps, backend, generator()))
        del material
    model = replace(model, distilled=train_distilled(data, options.distil_steps, backend, generator()))
    balanced(model, speaker_audio.speech_of_many()).save(model_out)

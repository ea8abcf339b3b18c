"""Train a model for restore-audio on your clean speech, or adapt the shipped one to your noise.

The speech is mixed with noise in simulated rooms. It needs no transcripts, and the noise must hold no speech
that you want to keep. In the place of the table, 'open-corpora' gives the shipped model's own speech and,
unless there is a --noise, its noises; fetch them with 'kaldi-plugins download-corpora training'.

Example: train-restore --init=shipped --noise=scp:noise.scp scp:data/train/wav.scp factory.npz
         restore-audio --model=factory.npz noisy.wav clean.wav
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass

from kaldi_plugins.corpora.restore_audio import training_noise, training_speech
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import Waveform, read_waveforms
from kaldi_plugins.options import Options, option
from kaldi_plugins.restore import RestoreModel, RestoreTrainingOptions, train_restore

TASK = "audio"
_OPEN = "open-corpora"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    noise: str | None = option(
        None, "Rspecifier of noise recordings; without it, only babble and simulated noise"
    )
    init: str | None = option(None, "Adapt this model, a file or 'shipped'; without it, start from nothing")
    segments: str | None = option(None, "Kaldi segments file that cuts the speech into utterances")
    channel: int = option(-1, "Channel to read, from 0; -1 expects mono", low=-1)


def main(wav_rspecifier: str, model_out: str, options: ToolOptions, training: RestoreTrainingOptions) -> None:
    if not os.access(os.path.dirname(model_out) or ".", os.W_OK):  # rather now than after the training
        raise InputError(f"cannot write '{model_out}': its folder is missing or write-protected")
    init = RestoreModel.load(options.init) if options.init else None

    def read(rspecifier: str, segments: str | None = None) -> Iterable[Waveform]:
        return (audio for _, audio in read_waveforms(rspecifier, segments=segments, channel=options.channel))

    is_open = wav_rspecifier == _OPEN
    speech = training_speech() if is_open else read(wav_rspecifier, options.segments or None)
    noise = read(options.noise) if options.noise else training_noise() if is_open else None
    train_restore(speech, training, noise=noise, init=init).save(model_out)

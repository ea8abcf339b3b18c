"""Train the light mask of restore-audio --mode=gentle again, through Whisper, from the open corpora.

It needs the train extra, and takes about a quarter of an hour of one core.

Example: kaldi-plugins download-corpora training && kaldi-plugins rebuild-postfilter postfilter.npz
See also: restore-audio, train-restore
"""

import os
from dataclasses import dataclass

from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option

TASK = "audio"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    whisper: str = option("openai/whisper-tiny", "The recogniser, by its name on Hugging Face or as a folder")
    steps: int = option(500, "Training steps, each on one utterance", low=1)
    seed: int = option(0, "Seed of the mixing and of the first weights", low=0)


def main(model_out: str, options: ToolOptions) -> None:
    from kaldi_plugins.corpora.restore_audio import postfilter_noise, transcribed_speech
    from kaldi_plugins.io import read_audio

    try:
        from kaldi_plugins.restore.training.postfilter import train_postfilter
    except ModuleNotFoundError as error:
        raise InputError(f"it needs {error.name}; install kaldi-plugins[train]") from None
    if not os.access(os.path.dirname(model_out) or ".", os.W_OK):
        raise InputError(f"cannot write '{model_out}': its folder is missing or write-protected")
    speech = [(read_audio(path).samples, text) for path, text in transcribed_speech().values()]
    train_postfilter(speech, postfilter_noise(), options.whisper, options.steps, options.seed).save(model_out)

"""Any recogniser behind one interface: utterances with their speakers in, words out."""

import os

from kaldi_plugins.errors import InputError
from kaldi_plugins.workflows.recognisers.interface import (
    Recogniser,
    RecogniserError,
    RecogniserOptions,
    Utterance,
    Word,
)

__all__ = ["Recogniser", "RecogniserError", "RecogniserOptions", "Utterance", "Word", "open_recogniser"]

_KINDS = "a Kaldi experiment directory, pocketsphinx, whisper:NAME_OR_FOLDER or command:CMD"


def open_recogniser(options: RecogniserOptions | str | os.PathLike[str]) -> Recogniser:
    """The recogniser that ``--recogniser`` names. A missing file, program or extra is reported here."""
    if not isinstance(options, RecogniserOptions):
        options = RecogniserOptions(recogniser=os.fspath(options))
    if not (name := options.recogniser):
        raise InputError(f"give --recogniser: {_KINDS}")
    kind, colon, argument = name.partition(":")
    if name == "pocketsphinx":
        from kaldi_plugins.workflows.recognisers.pocketsphinx import PocketSphinx

        return PocketSphinx(options)
    if kind == "whisper" and (colon or not os.path.exists(name)):
        from kaldi_plugins.workflows.recognisers.whisper import Whisper

        return Whisper(options, argument)
    if kind == "command" and colon:
        from kaldi_plugins.workflows.recognisers.command import Command

        return Command(options, argument)
    if not os.path.exists(name):
        raise InputError(f"--recogniser={name} does not exist; give {_KINDS}")
    from kaldi_plugins.workflows.recognisers.kaldi_directory import KaldiDirectory

    directory = KaldiDirectory.find(name, options)
    if directory.is_nnet3:
        from kaldi_plugins.workflows.recognisers.kaldi_nnet3 import Nnet3

        return Nnet3(options, directory)
    if directory.experiment.speaker_independent():
        from kaldi_plugins.workflows.recognisers.kaldi_sat import Sat

        return Sat(options, directory)
    from kaldi_plugins.workflows.recognisers.kaldi import Gmm

    return Gmm(options, directory)

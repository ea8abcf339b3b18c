"""From a recording to its words, with their times and speakers."""

from kaldi_plugins.workflows.transcribe.formats import write_transcript
from kaldi_plugins.workflows.transcribe.pipeline import TranscribeOptions, transcribe
from kaldi_plugins.workflows.transcribe.transcript import TimedWord, Transcript, Turn

__all__ = ["TimedWord", "TranscribeOptions", "Transcript", "Turn", "transcribe", "write_transcript"]

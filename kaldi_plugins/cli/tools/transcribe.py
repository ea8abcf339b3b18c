"""Transcribe recordings, with the time and the speaker of each word.

Give audio or video files, folders, or a table. Each recording is cut into speech, its speakers are told
apart, and the recogniser gets each speaker's segments together. The text is printed by turn. A run that was
killed resumes when it is started again.

Example: kaldi-plugins transcribe --recogniser=whisper:openai/whisper-base --srt=talk.srt talk.mp4
         kaldi-plugins transcribe --recogniser=exp/tri3 --nj=8 --ctm=all.ctm --vtt=subtitles recordings/
         kaldi-plugins transcribe --recogniser=pocketsphinx --restore --channel=each call.wav
See also: segment-audio, restore-audio, score-ctm
"""

from kaldi_plugins.workflows.recognisers import RecogniserOptions
from kaldi_plugins.workflows.transcribe import TranscribeOptions
from kaldi_plugins.workflows.transcribe.tool import OutputOptions, transcribe_files

TASK = "recognise"


def main(
    audio: str, recognition: RecogniserOptions, outputs: OutputOptions, options: TranscribeOptions, *more: str
) -> None:
    transcribe_files([audio, *more], recognition, options, outputs)

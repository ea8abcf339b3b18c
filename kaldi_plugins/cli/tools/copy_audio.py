"""Write one channel of any audio, or the mixdown of all, as the 16-bit WAV that Kaldi reads.

These are the samples that the other tools use, so the data directories that they write call it in wav.scp.

Example: kaldi-plugins copy-audio --track=1 screen.mkv microphone.wav
In a wav.scp: call-B kaldi-plugins copy-audio --channel=1 call.mp3 - |
See also: segment-audio, restore-audio
"""

from dataclasses import dataclass

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.writer import AudioForm, headroom_gain, write_audio
from kaldi_plugins.options import option
from kaldi_plugins.run.audio import InputOptions, open_inputs

TASK = "audio"
_BLOCK_SAMPLES = 1 << 20


@dataclass(frozen=True, kw_only=True)
class ToolOptions(InputOptions):
    channel: int = option(-1, "Channel to copy, from 0; -1 mixes all down", low=-1)


def main(audio_in: str, audio_out: str, options: ToolOptions) -> None:
    with open_inputs([audio_in], track=options.track) as inputs:
        if inputs.kind != "file":
            raise InputError(f"'{audio_in}' is a folder or a table; give one file")
        source = inputs.sources[0]
        with source.open() as recording:
            samples, gain = source.channel(recording, options.channel), headroom_gain(recording, source.name)
            starts = range(0, len(samples), _BLOCK_SAMPLES)
            blocks = (gain * samples[start : start + _BLOCK_SAMPLES][:, None] for start in starts)
            write_audio(audio_out, blocks, AudioForm(recording.rate, 1, len(samples)))

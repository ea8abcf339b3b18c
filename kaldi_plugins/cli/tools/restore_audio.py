"""Speech enhancement: take noise and reverberation out of audio, for a recogniser that stays as it is.

--mode=full suits a recogniser that was trained on clean speech, and --mode=gentle one that was trained in
noise and rooms, such as Whisper. 'kaldi-plugins compare' measures which helps yours.

The output has the input's rate, length and timing. The input is a file, - for stdin, a table or a folder of
audio. A file's ending gives its format. A table or folder goes to a table, or to a folder that gets KEY.wav
and a wav.scp.

With --beamform, the microphones of a recording are a file's channels, several files, several files on one
line of an scp, or the same key in several scps. One channel comes out, with the first one's timing.

Example: restore-audio noisy.mp3 clean.wav
         restore-audio --mode=gentle --beamform talk.CH1.wav talk.CH2.wav talk.CH3.wav clean.wav
         restore-audio scp:data/test/wav.scp restored
         arecord -f S16_LE -r 16000 | restore-audio --stream - - | recogniser
In a wav.scp: utt1 restore-audio utt1.flac - |
See also: train-restore, and --restore of compute-mfcc-feats
"""

from kaldi_plugins.restore.tools.restoration import RestorationOptions, restore_files

TASK = "audio"


def main(audio_in: str, audio_out: str, options: RestorationOptions, *more_in_then_out: str) -> None:
    names = [audio_in, audio_out, *more_in_then_out]
    restore_files(names[:-1], names[-1], options)

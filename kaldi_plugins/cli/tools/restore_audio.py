"""Take noise and reverberation out of audio, for a recogniser that stays as it is.

The output has the input's rate, length, channels and timing. The input is a file, - for stdin, a table or a
folder of audio. A file's ending gives its format. A table or folder goes to a table, or to a folder that gets
KEY.wav and a wav.scp.

Example: restore-audio noisy.mp3 clean.wav
         restore-audio scp:data/test/wav.scp restored
         arecord -f S16_LE -r 16000 | restore-audio --stream - - | recogniser
In a wav.scp: utt1 restore-audio utt1.flac - |
See also: train-restore, and --restore of compute-mfcc-feats
"""

from kaldi_plugins.restore.tools.restoration import RestorationOptions, restore_files

TASK = "audio"


def main(audio_in: str, audio_out: str, options: RestorationOptions) -> None:
    restore_files([audio_in], audio_out, options)

"""Find the speech in recordings, without the music, singing, noise and silence, and who spoke when.

Give audio files or folders, and the timeline is printed; or give a table and the segments file to write. The
shipped model cuts at changes of speaker too, and tells which speech has music under it or is telephone-band.

Example: segment-audio show.mp3 more/*.m4a
         segment-audio --speakers=auto --rttm=meeting.rttm meeting.flac
         segment-audio --channel=each --data-dir=data/calls calls/
         segment-audio --max-duration=15 --textgrid=show.TextGrid --audio-dir=pieces show.mp3
         segment-audio --utt2class=utt2class scp:wav.scp segments
         arecord -f S16_LE -r 16000 | segment-audio --stream --speech-audio=- - | recogniser
See also: train-segmenter, classify-audio, score-diarisation, score-segmentation
"""

from kaldi_plugins.segment import SegmentOptions
from kaldi_plugins.segment.tools.outputs import OutputOptions
from kaldi_plugins.segment.tools.segmentation import run_segmentation

TASK = "audio"


def main(
    audio: str, options: OutputOptions, cutting: SegmentOptions, *more_audio_or_segments_out: str
) -> None:
    run_segmentation([audio, *more_audio_or_segments_out], options, cutting)

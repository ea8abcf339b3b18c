"""Train a segmenter on labelled recordings, and print its classes.

Labels are lines of 'recording start end sex channel background': sex is M, F or - (nobody speaks), channel is
clear, telephone or distorted, and background is - or a comma list of music, noise and speech. They need not
cover all the audio, nor all the classes.

Example: kaldi-plugins train-segmenter scp:data/train/wav.scp data/train/labels exp/segmenter.npz
See also: segment-audio, score-segmentation
"""

from kaldi_plugins.features.tools.audio_options import ChannelOptions
from kaldi_plugins.run.shards import PhaseOptions
from kaldi_plugins.segment import SegmenterOptions
from kaldi_plugins.segment.tools.training import run_segmenter_training

TASK = "audio"


def main(
    wav_rspecifier: str,
    labels: str,
    model_out: str,
    options: SegmenterOptions,
    audio: ChannelOptions,
    phases: PhaseOptions,
) -> None:
    model = run_segmenter_training(wav_rspecifier, labels, model_out, options, audio, phases)
    if model and model_out != "-":
        print(model.partition.description)
        print(f"Merged as confusable: {model.merged or 'none'}")

"""Train the GMM under which estimate-warp finds VTLN warps. It needs no transcripts.

Give the feature options that the warps are for; the model keeps them. The default, --envelope=fft, is for
compute-mfcc-feats and compute-fbank-feats. Without --spk2utt, each utterance is a speaker.

Example: train-warp-gmm --config=conf/mfcc.conf --envelope=mel-mvdr --spk2utt=ark:spk2utt scp:wav.scp warp.gmm
See also: estimate-warp
"""

import heapq
import logging
import random

from kaldi_plugins.arrays import Floats
from kaldi_plugins.cli.speaker_speech import SpeechOptions, read_speaker_speech
from kaldi_plugins.cli.workers import ordered_map
from kaldi_plugins.features.mvdr_options import FrontEndOptions
from kaldi_plugins.features.vtln import MIN_FRAMES, WarpTrainingOptions, cepstra_by_warp, train_warp_model

_log = logging.getLogger(__name__)


def main(
    wav_rspecifier: str,
    gmm_out: str,
    front_end: FrontEndOptions,
    training: WarpTrainingOptions,
    options: SpeechOptions,
) -> None:
    def analyse(frames: Floats) -> Floats:
        return cepstra_by_warp(frames, front_end, training.grid)

    speech = read_speaker_speech(wav_rspecifier, options, front_end, training.max_frames)
    usable = (frames for _, frames in speech if len(frames) >= MIN_FRAMES)
    lots = random.Random(options.seed)
    drawn = heapq.nsmallest(training.max_speakers, usable, key=lambda _: lots.random())
    speakers = ordered_map(analyse, drawn, options.nj)
    train_warp_model(speakers, front_end, training, seed=options.seed).save(gmm_out)
    _log.info("Trained on %d frames of %d speakers.", sum(map(len, drawn)), len(drawn))

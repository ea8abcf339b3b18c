"""Train the GMM under which estimate-warp finds VTLN warps. It needs no transcripts.

Give the feature options that the warps are for; the model keeps them. The default, --envelope=fft, is for
compute-mfcc-feats and compute-fbank-feats. Without --spk2utt, each utterance is a speaker.

Example: train-warp-gmm --config=conf/mfcc.conf --envelope=mel-mvdr --spk2utt=ark:spk2utt scp:wav.scp warp.gmm
See also: estimate-warp
"""

import heapq
import logging
import random
from collections import defaultdict

from kaldi_plugins.arrays import Floats
from kaldi_plugins.cli.shares import PhaseOptions, ShareFiles
from kaldi_plugins.cli.speaker_speech import SpeechOptions, read_speaker_speech
from kaldi_plugins.cli.speakers import Speakers
from kaldi_plugins.cli.workers import ordered_map
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.mvdr_options import FrontEndOptions
from kaldi_plugins.features.vtln import MIN_FRAMES, WarpTrainingOptions, cepstra_by_warp, train_warp_model

_log = logging.getLogger(__name__)


def main(
    wav_rspecifier: str,
    gmm_out: str,
    front_end: FrontEndOptions,
    training: WarpTrainingOptions,
    options: SpeechOptions,
    phases: PhaseOptions,
) -> None:
    shares = ShareFiles(phases, "speakers", front_end, training)
    if phases.phase == "fit":
        entries = ((float(lot), file.array(lot, 3)) for file in shares for lot in file.arrays)
        drawn = dict(heapq.nsmallest(training.max_speakers, entries, key=lambda entry: entry[0]))
    else:
        drawn = _draw_speakers(wav_rspecifier, front_end, training, options, phases)
    if phases.phase == "gather":
        shares.save({repr(lot): cepstra for lot, cepstra in drawn.items()})
        return
    train_warp_model(drawn.values(), front_end, training, seed=options.seed).save(gmm_out)
    _log.info("Trained on %d frames of %d speakers.", sum(c.shape[1] for c in drawn.values()), len(drawn))


def _draw_speakers(
    rspecifier: str,
    front_end: FrontEndOptions,
    training: WarpTrainingOptions,
    options: SpeechOptions,
    phases: PhaseOptions,
) -> dict[float, Floats]:
    """The ``cepstra_by_warp`` of the speakers with the lowest lots, by their lots."""
    speakers, draw = Speakers(options), random.Random(options.seed).random
    if phases.phase == "gather" and not speakers.source:
        raise InputError("jobs share out speakers, so --phase=gather needs --utt2spk or --spk2utt")
    # Listed speakers get their lots beforehand, so that every job knows them.
    listed = list(dict.fromkeys(speakers.utt2spk.values()))
    lots = defaultdict(draw, {speaker: draw() for speaker in listed})
    share = set(phases.share_of(listed)) if phases.phase == "gather" else None
    speech = read_speaker_speech(rspecifier, options, front_end, training.max_frames, speakers, share)
    usable = ((lots[speaker], frames) for speaker, frames in speech if len(frames) >= MIN_FRAMES)
    drawn = dict(heapq.nsmallest(training.max_speakers, usable, key=lambda entry: entry[0]))

    def analyse(frames: Floats) -> Floats:
        return cepstra_by_warp(frames, front_end, training.grid)

    return dict(zip(drawn, ordered_map(analyse, drawn.values(), options.nj), strict=True))

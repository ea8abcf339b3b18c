"""VTLN over a corpus: training the GMM, in one process or across jobs, and estimating the speakers' warps."""

import heapq
import logging
import random
from collections import defaultdict

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.mvdr_options import FrontEndOptions
from kaldi_plugins.features.tools.speaker_speech import SpeechOptions, read_speaker_speech
from kaldi_plugins.features.vtln import (
    MIN_FRAMES,
    WarpSearchOptions,
    WarpTrainingOptions,
    cepstra_by_warp,
    train_warp_model,
    warp_of_frames,
)
from kaldi_plugins.features.warp_model import WarpModel
from kaldi_plugins.io import TableWriter
from kaldi_plugins.io.kaldi.speakers import Speakers
from kaldi_plugins.run.shards import PhaseOptions, ShardFiles
from kaldi_plugins.run.workers import ordered_map

_log = logging.getLogger(__name__)


def run_warp_training(
    wav_rspecifier: str,
    gmm_out: str,
    front_end: FrontEndOptions,
    training: WarpTrainingOptions,
    options: SpeechOptions,
    phases: PhaseOptions,
) -> None:
    shares = ShardFiles(phases, "speakers", front_end, training)
    if phases.phase == "fit":
        entries = ((float(draw), file.array(draw, 3)) for file in shares for draw in file.arrays)
        drawn = dict(heapq.nsmallest(training.max_speakers, entries, key=lambda entry: entry[0]))
    else:
        drawn = _draw_speakers(wav_rspecifier, front_end, training, options, phases)
    if phases.phase == "gather":
        shares.save({repr(draw): cepstra for draw, cepstra in drawn.items()})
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
    """The ``cepstra_by_warp`` of the speakers with the lowest random keys, by those."""
    speakers, draw = Speakers(options), random.Random(options.seed).random
    if phases.phase == "gather" and not speakers.source:
        raise InputError("jobs share out speakers, so --phase=gather needs --utt2spk or --spk2utt")
    # Listed speakers get their draws beforehand, so that every job knows them.
    listed = list(dict.fromkeys(speakers.utt2spk.values()))
    draws = defaultdict(draw, {speaker: draw() for speaker in listed})
    share = set(phases.shard_of(listed)) if phases.phase == "gather" else None
    speech = read_speaker_speech(rspecifier, options, front_end, training.max_frames, speakers, share)
    usable = ((draws[speaker], frames) for speaker, frames in speech if len(frames) >= MIN_FRAMES)
    drawn = dict(heapq.nsmallest(training.max_speakers, usable, key=lambda entry: entry[0]))

    def analyse(frames: Floats) -> Floats:
        return cepstra_by_warp(frames, front_end, training.grid)

    return dict(zip(drawn, ordered_map(analyse, drawn.values(), options.nj), strict=True))


def run_warp_estimation(
    model: WarpModel,
    framing: FrontEndOptions,
    wav_rspecifier: str,
    warp_wspecifier: str,
    search: WarpSearchOptions,
    options: SpeechOptions,
) -> None:
    def estimate(entry: tuple[str, Floats]) -> tuple[str, float]:
        speaker, frames = entry
        if len(frames) >= MIN_FRAMES:
            return speaker, warp_of_frames(model, frames, search)
        # Leaving the speaker out would stop the feature tools, which need a warp for everybody.
        _log.warning("%s: %d frames of speech are too few; its warp is left at 1", speaker, len(frames))
        return speaker, 1.0

    with TableWriter(warp_wspecifier) as writer:
        speech = read_speaker_speech(wav_rspecifier, options, framing, search.max_frames, Speakers(options))
        warps = dict(ordered_map(estimate, speech, options.nj))
        for speaker in sorted(warps):
            writer.write(speaker, warps[speaker])
    if extreme := sum(warp in {search.min_warp, search.max_warp} - {1} for warp in warps.values()):
        _log.warning("%d of %d warps lie at --min-warp or --max-warp", extreme, len(warps))

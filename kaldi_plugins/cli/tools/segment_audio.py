"""Cut recordings into pieces of speech, without the music and silence, and write Kaldi's segments file.

With --model, cuts are where the class changes. Without, they are where BIC finds a change. Either way, long
pieces are then cut at pauses.

Example: kaldi-plugins segment-audio --model=segmenter.npz --utt2class=utt2class scp:wav.scp segments
See also: train-segmenter, classify-audio, score-segmentation
"""

import logging
from dataclasses import dataclass

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.nist import write_rttm
from kaldi_plugins.io.segments import Segment, segment_key, write_segments
from kaldi_plugins.io.text import write_map
from kaldi_plugins.jobs.audio_stage import ChannelOptions
from kaldi_plugins.jobs.driver import map_utterances
from kaldi_plugins.jobs.recordings import LazyChannel, read_channels
from kaldi_plugins.options import option
from kaldi_plugins.report.timelines import plot_timelines
from kaldi_plugins.segment import Piece, Segmenter, SegmentOptions, segment_audio
from kaldi_plugins.segment.rttm import to_rttm

TASK = "audio"
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ToolOptions(ChannelOptions):
    model: str | None = option(None, "Model from train-segmenter")
    utt2class: str | None = option(None, "File for the class of each segment")
    rttm: str | None = option(None, "File for the whole timeline, music and silence included, as RTTM")
    plot: str | None = option(None, "File for a plot of the timeline: .png, .pdf or .svg")


def main(wav_rspecifier: str, segments_out: str, options: ToolOptions, cutting: SegmentOptions) -> None:
    model = Segmenter.load(options.model) if options.model else None
    if not model and cutting.merge != "auto":
        raise InputError("--merge is only of use with --model")

    def segment(key: str, samples: LazyChannel) -> list[Piece]:
        if model:
            options.require_rate(samples.recording.rate, model.sample_frequency, trained=True)
        pieces = segment_audio(samples, samples.recording.rate, model, cutting)
        if not any(piece.is_speech for piece in pieces):
            kinds = " and ".join(sorted({piece.kind for piece in pieces}))
            _log.warning(
                "%s: no speech: %s", key, f"it is all {kinds}" if kinds else "it is under a frame long"
            )
        return pieces

    timelines = dict(map_utterances(read_channels(wav_rspecifier, options), segment))
    speech = {
        segment_key(recording, piece.start, piece.end): (recording, piece)
        for recording, pieces in timelines.items()
        for piece in pieces
        if piece.is_speech
    }
    channel = options.channel if options.channel > 0 else None
    segments = (Segment(key, name, p.start, p.end, channel) for key, (name, p) in sorted(speech.items()))
    with all_or_nothing():
        write_segments(segments_out, segments)
        if options.utt2class:
            write_map(options.utt2class, {key: piece.name for key, (_, piece) in speech.items()})
        if options.rttm:
            write_rttm(options.rttm, to_rttm(timelines, channel or 0))
        if options.plot:
            plot_timelines(options.plot, timelines)
    _log.info(
        "Found %d segments, %.1f s in all.", len(speech), sum(p.end - p.start for _, p in speech.values())
    )

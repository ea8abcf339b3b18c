"""Segmenting files, tables and live audio."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace

from kaldi_plugins.arrays import FULL_SCALE
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.audio.recording import Recording
from kaldi_plugins.io.kaldi.specifiers import parse_rspecifier
from kaldi_plugins.options import flag_name
from kaldi_plugins.run.audio import AudioInputs, Source, is_table, open_inputs
from kaldi_plugins.segment import NeuralSegmenter, Segmenter, SegmentOptions, segment_audio
from kaldi_plugins.segment.timeline import SHIPPED, Model, load_segmenter
from kaldi_plugins.segment.tools.outputs import (
    OutputOptions,
    Outputs,
    Segmented,
    earlier_pieces,
    warn_without_speech,
)

_TRAINED = ("min_frames", "change_penalty", "bigram_scale")
_log = logging.getLogger(__name__)


def run_segmentation(names: Sequence[str], options: OutputOptions, cutting: SegmentOptions) -> None:
    """``names`` is a table and its ``segments`` file, or any number of files and folders."""
    model = load_segmenter(options.model or SHIPPED)
    _mind_unused_flags(model, cutting, live=options.stream)
    prints = len(names) == 1 or not is_table(names[0])
    if not prints:
        parse_rspecifier(names[0])
        if len(names) > 2 or options.segments:
            raise InputError("a table is followed by one segments file at most: scp:wav.scp segments")
        names, options = names[:1], replace(options, segments=names[1])
    with open_inputs(names, track=options.track, earlier_outputs=earlier_pieces(options)) as inputs:
        if not options.stream:
            _segment_all(inputs, model, options, cutting, prints=prints)
        elif isinstance(model, NeuralSegmenter):
            from kaldi_plugins.segment.tools.live import segment_live

            segment_live(inputs, model, options, cutting)
        else:
            raise InputError("only the shipped kind of model works live; leave out --model or --stream")


def _segment_all(
    inputs: AudioInputs, model: Model, options: OutputOptions, cutting: SegmentOptions, *, prints: bool
) -> None:
    outputs = Outputs(options, prints=prints, count=inputs.count)
    if options.data_dir and inputs.count is None:
        raise InputError("--data-dir needs audio that it can point at: give files, or scp:FILE")
    if inputs.count is None and options.speech_audio:  # only one process can tell that a second has come
        options = replace(options, nj=1)

    def segment(source: Source, recording: Recording) -> Segmented:
        samples = source.channel(recording, options.channel)
        entry = source.wav_scp_entry(samples) if options.data_dir else ""
        if isinstance(model, Segmenter):
            options.require_rate(recording.rate, model.sample_frequency, trained=True)
        pieces = segment_audio(samples, recording.rate, model, cutting, full_scale=FULL_SCALE)
        warn_without_speech(source.name, {piece.kind for piece in pieces})
        outputs.cut(source, samples, pieces)
        return Segmented(pieces, entry, recording.duration)

    with all_or_nothing(), closing(inputs.map(segment, options.nj)) as results:
        outputs.write(results)


def _mind_unused_flags(model: Model, cutting: SegmentOptions, *, live: bool) -> None:
    unused: Iterable[str]
    if isinstance(model, Segmenter):
        unused, where = ("bic_penalty", "speaker_changes"), "with a model of train-segmenter"
    elif cutting.merge != "auto":
        raise InputError("--merge is only of use with --model, and a model of train-segmenter")
    elif model is None:
        unused, where = (*_TRAINED, "speech_bias", "speaker_changes"), "with --model=none"
    elif live:
        unused, where = (*_TRAINED, "bic_penalty", "min_silence", "speaker_changes"), "with --stream"
    else:
        unused, where = (*_TRAINED, "bic_penalty"), "with the shipped model; see --model"
    for field in unused:
        if getattr(cutting, field) != getattr(SegmentOptions, field):
            _log.warning("--%s has no effect %s", flag_name(field), where)

"""Segmenting files, tables and live audio."""

import logging
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

from kaldi_plugins.arrays import FULL_SCALE
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.audio.lazy_channel import LazyChannel
from kaldi_plugins.io.audio.recording import Recording
from kaldi_plugins.io.kaldi.specifiers import parse_rspecifier
from kaldi_plugins.options import Options, flags_of
from kaldi_plugins.run.audio import AudioInputs, Source, is_table, open_inputs
from kaldi_plugins.segment import NeuralSegmenter, Segmenter, SegmentOptions, segment_audio
from kaldi_plugins.segment.options import BicOptions, GmmOptions, NeuralOptions, SpeakerOptions
from kaldi_plugins.segment.speakers.channels import segment_channels
from kaldi_plugins.segment.speakers.external import load_embedder
from kaldi_plugins.segment.timeline import SHIPPED, Model, load_segmenter
from kaldi_plugins.segment.tools.outputs import (
    OutputOptions,
    Outputs,
    Segmented,
    earlier_pieces,
    warn_without_speech,
)

_log = logging.getLogger(__name__)


def run_segmentation(names: Sequence[str], options: OutputOptions, cutting: SegmentOptions) -> None:
    """``names`` is a table and its ``segments`` file, or any number of files and folders."""
    model = load_segmenter(options.model or SHIPPED)
    _warn_of_unused_flags(model, options, cutting)
    if cutting.speaker_model:
        load_embedder(cutting.speaker_model)  # a bad one is refused once, and not for each file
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
    outputs = Outputs(options, prints=prints, diarises=cutting.diarises, count=inputs.count)
    if options.data_dir and inputs.count is None:
        raise InputError("--data-dir needs audio that it can point at: give files, or scp:FILE")
    if inputs.count is None and options.speech_audio:  # only one process can tell that a second has come
        options = replace(options, nj=1)

    def segment(source: Source, recording: Recording) -> Segmented:
        channels, rate = _channels(source, recording, options), recording.rate
        entries = [*map(source.wav_scp_entry, channels)] if options.data_dir else []
        if isinstance(model, Segmenter):
            options.require_rate(rate, model.sample_frequency, trained=True)
        if options.channel == "each":
            pieces = segment_channels(channels, rate, model, cutting)
        else:
            pieces = segment_audio(channels[0], rate, model, cutting, full_scale=FULL_SCALE)
        warn_without_speech(source.name, {piece.kind for piece in pieces})
        found, least = len({piece.speaker for piece in pieces} - {None}), cutting.speaker_range()[0]
        if 0 < found < least:
            _log.warning("%s: there is speech for only %d of %d speakers", source.name, found, least)
        outputs.cut(source, channels, pieces)
        return Segmented(pieces, entries, recording.duration)

    with all_or_nothing(), closing(inputs.map(segment, options.nj)) as results:
        outputs.write(results)


def _channels(source: Source, recording: Recording, options: OutputOptions) -> list[LazyChannel]:
    if options.channel == "each":
        return [source.channel(recording, channel) for channel in range(recording.channels)]
    if options.channel < 0 and source.table and recording.channels > 1:
        remedy = "for a call's parties give --channel=each, or choose with --channel"
        _log.warning("%s has %d channels; using the first (%s)", source.key, recording.channels, remedy)
        return [source.channel(recording, 0)]
    return [source.channel(recording, options.channel)]


def _warn_of_unused_flags(model: Model, options: OutputOptions, cutting: SegmentOptions) -> None:
    used: type[Options]
    if isinstance(model, Segmenter):
        used, where = GmmOptions, "with a model of train-segmenter"
    elif cutting.merge != "auto":
        raise InputError("--merge is only of use with --model, and a model of train-segmenter")
    elif model is None:
        used, where = BicOptions, "with --model=none"
    else:
        used, where = NeuralOptions, "with the shipped model; see --model"
    flags = flags_of(SegmentOptions)
    unused = dict.fromkeys(flags.keys() - flags_of(used).keys() - flags_of(SpeakerOptions).keys(), where)
    if options.stream:
        unused = dict.fromkeys([*unused, "min-silence", "speaker-changes"], "with --stream")
    elif cutting.diarises or options.channel == "each":
        unused["speaker-changes"] = "with --speakers or --channel=each"
    for name, flag in flags.items():
        if name in unused and getattr(cutting, flag.field) != flag.default:
            _log.warning("--%s has no effect %s", name, unused[name])

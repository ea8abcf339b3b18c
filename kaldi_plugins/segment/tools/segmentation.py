"""Segmenting files, tables and live audio."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from kaldi_plugins.arrays import FULL_SCALE
from kaldi_plugins.errors import InputError, blame, skippable_if
from kaldi_plugins.io.audio.lazy_channel import LazyChannel
from kaldi_plugins.io.audio.plain_files import keyed_audio_files
from kaldi_plugins.io.audio.recording import open_recording
from kaldi_plugins.io.kaldi.segments import choose_channel
from kaldi_plugins.io.kaldi.specifiers import is_specifier, parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import read_script
from kaldi_plugins.io.text import Line
from kaldi_plugins.options import flag_name
from kaldi_plugins.run.tables import map_utterances
from kaldi_plugins.run.workers import ordered_map
from kaldi_plugins.segment import NeuralSegmenter, Piece, Segmenter, SegmentOptions, segment_audio
from kaldi_plugins.segment.timeline import SHIPPED, Model, load_segmenter
from kaldi_plugins.segment.tools.outputs import OutputOptions, Outputs, kaldi_audio_entry, warn_without_speech
from kaldi_plugins.segment.tools.recordings import read_channels

_TRAINED = ("min_frames", "change_penalty", "bigram_scale")
_log = logging.getLogger(__name__)


def run_segmentation(names: Sequence[str], options: OutputOptions, cutting: SegmentOptions) -> None:
    """``names`` is a table and its ``segments`` file, or any number of files and folders."""
    model = load_segmenter(options.model or SHIPPED)
    _mind_unused_flags(model, cutting, live=options.stream)
    if options.stream:
        if len(names) > 1 or is_specifier(names[0]):
            raise InputError("--stream takes one stream of audio, and writes to stdout; as in: --stream -")
        if not isinstance(model, NeuralSegmenter):
            raise InputError("only the shipped kind of model works live; leave out --model or --stream")
        from kaldi_plugins.segment.tools.live import segment_live

        segment_live(names[0], model, options, cutting)
    elif any(map(is_specifier, names)) or names[0].endswith((".scp", ".ark")):
        parse_rspecifier(names[0])
        if len(names) > 2 or (len(names) == 2 and options.segments):
            raise InputError("a table is followed by one segments file at most: scp:wav.scp segments")
        options = replace(options, segments=names[1]) if names[1:] else options
        _Segmentation(model, options, cutting).table(names[0], prints=len(names) == 1)
    else:
        _Segmentation(model, options, cutting).files(keyed_audio_files(names))


class _Segmentation:
    def __init__(self, model: Model, options: OutputOptions, cutting: SegmentOptions) -> None:
        self._model, self._options, self._cutting = model, options, cutting

    def table(self, rspecifier: str, *, prints: bool) -> None:
        specifier, options = parse_rspecifier(rspecifier), self._options
        outputs, audio = Outputs(options, prints=prints), {}
        if options.nj > 1 and not specifier.is_script:
            _log.warning("--nj has no effect on an archive; list the recordings in an scp")
        if options.data_dir:
            if not specifier.is_script or not os.path.isfile(specifier.name):
                raise InputError("--data-dir needs audio that it can point at: give files, or scp:FILE")
            audio = {key: line.text for key, line in read_script(specifier.name)}
        outputs.protect(specifier.name)

        def open_in_worker(key: str, line: Line) -> list[Piece]:
            with ExitStack() as stack:
                with skippable_if(specifier.permissive), blame(line.place):
                    recording = stack.enter_context(open_recording(line.text))
                channel = choose_channel(key, recording, options.channel)
                return self._one(outputs, key, LazyChannel(recording, channel, specifier.permissive))

        if options.nj > 1 and specifier.is_script:
            lines = list(read_script(specifier.name))
            outputs.require_room_for(len(lines))
            results = map_utterances(lines, open_in_worker, options.nj)
        else:
            channels = read_channels(rspecifier, options)
            results = map_utterances(channels, lambda *entry: self._one(outputs, *entry))
        with closing(results):
            outputs.write(results, audio)

    def files(self, paths: dict[str, str]) -> None:
        """One that cannot be read costs only itself, and the exit status."""
        options, audio, failures = self._options, {}, []
        outputs = Outputs(options, prints=True, count=len(paths))
        for path in paths.values():
            outputs.protect(path)
        if options.data_dir and "-" in paths.values():
            raise InputError("--data-dir needs audio that it can point at: give files, or scp:FILE")

        def attempt(key: str) -> tuple[list[Piece], str] | InputError:
            path = paths[key]
            try:
                with open_recording(path) as recording, blame(path):
                    samples = LazyChannel(recording, None if options.channel < 0 else options.channel)
                    pieces = self._timeline(path, samples)
                    entry = kaldi_audio_entry(Path(path), samples) if options.data_dir else ""
                    outputs.cut(key, samples, pieces)
            except InputError as error:
                return error
            return pieces, entry

        def results() -> Iterator[tuple[str, list[Piece]]]:
            with closing(ordered_map(attempt, paths, min(options.nj, len(paths)))) as attempts:
                for key, result in zip(paths, attempts, strict=True):
                    if not isinstance(result, InputError):
                        pieces, audio[key] = result
                        yield key, pieces
                    elif len(paths) == 1:
                        raise result
                    else:
                        _log.error("%s", result)
                        failures.append(key)
            if len(failures) == len(paths):
                raise InputError("no file could be done")

        outputs.write(results(), audio)
        if failures:
            raise InputError(f"{len(failures)} of {len(paths)} files could not be done; the others were")

    def _one(self, outputs: Outputs, key: str, samples: LazyChannel) -> list[Piece]:
        pieces = self._timeline(key, samples)
        outputs.cut(key, samples, pieces)
        return pieces

    def _timeline(self, name: str, samples: LazyChannel) -> list[Piece]:
        model, rate = self._model, samples.recording.rate
        if isinstance(model, Segmenter):
            self._options.require_rate(rate, model.sample_frequency, trained=True)
        pieces = segment_audio(samples, rate, model, self._cutting, full_scale=FULL_SCALE)
        warn_without_speech(name, {piece.kind for piece in pieces})
        return pieces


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

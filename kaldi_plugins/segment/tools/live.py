"""``segment-audio --stream``: lines for each piece as it ends, or the speech itself as it is recognised."""

from collections.abc import Iterator

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.audio.live import LiveAudio
from kaldi_plugins.io.audio.mixdown import LiveMixer
from kaldi_plugins.io.audio.writer import AudioForm, write_audio
from kaldi_plugins.options import flag_name
from kaldi_plugins.run.audio import AudioInputs
from kaldi_plugins.segment import NeuralSegmenter, Piece, SegmentOptions, SegmentStream
from kaldi_plugins.segment.formats import NEEDS_THE_END, lines_in
from kaldi_plugins.segment.tools.outputs import (
    FILE_FLAGS,
    OutputOptions,
    piece_path,
    print_lines,
    warn_without_speech,
)
from kaldi_plugins.streams import Backlog


def segment_live(
    inputs: AudioInputs, model: NeuralSegmenter, options: OutputOptions, cutting: SegmentOptions
) -> None:
    for name in (*FILE_FLAGS, "data_dir"):
        if getattr(options, name):
            raise InputError(f"--{flag_name(name)} is written at the end, but --stream prints; see --format")
    if options.format in NEEDS_THE_END:
        raise InputError(f"--format={options.format} cannot be written live; try jsonl or audacity")
    if options.format and options.speech_audio:
        raise InputError("with --stream, give --format or --speech-audio, not both")
    with inputs.live(options) as (source, audio):
        key = source.key
        with blame(key):
            if options.channel_number >= audio.channels:
                raise InputError(
                    f"there is no channel {options.channel_number}: it has {audio.channels}, from 0"
                )
            listener = _Listener(key, audio, SegmentStream(audio.rate, model, cutting), options)
        if options.speech_audio:
            write_audio(options.speech_audio, (speech for _, speech in listener), listener.form)
        else:
            rows = ((key, piece) for pieces, _ in listener for piece in pieces)
            print_lines(lines_in(options.format or "table", rows, max(options.channel_number, 0)))


class _Listener:
    """Iterate for the pieces that have ended, each time with the samples newly known to be speech."""

    def __init__(self, key: str, audio: LiveAudio, stream: SegmentStream, options: OutputOptions) -> None:
        self._key, self._audio, self._stream, self._folder = key, audio, stream, options.audio_dir
        self._channels = (
            slice(None)
            if options.channel_number < 0
            else slice(options.channel_number, options.channel_number + 1)
        )
        self.form = AudioForm(
            audio.rate, audio.channels if options.channel_number < 0 else 1, is_raw=audio.is_raw
        )
        self._samples, self._passed = Backlog((self.form.channels,)), 0
        self._kinds: set[str] = set()

    def __iter__(self) -> Iterator[tuple[list[Piece], Floats]]:
        mixer = LiveMixer(self.form.rate, self.form.channels, self._audio.centre)
        for block in self._audio:
            self._samples.append(block[:, self._channels])
            done = self._stream.accept(mixer.accept(block[:, self._channels]))
            self._keep(done)
            current = self._stream.current
            yield done, self._new_speech([*done, current])
            is_needed = self._folder and current.is_speech
            self._samples.drop_before(self._span(current)[0] if is_needed else self._passed)
        rest = mixer.accept(self._samples.rows(0, 0), last=True)
        self._keep(done := self._stream.accept(rest) + self._stream.finish())
        yield done, self._new_speech(done)
        warn_without_speech(self._key, self._kinds)

    def _keep(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            self._kinds.add(piece.kind)
            if self._folder and piece.is_speech:
                path = piece_path(self._folder, self._key, piece)
                write_audio(path, [self._samples.rows(*self._span(piece))], self.form)

    def _new_speech(self, pieces: list[Piece]) -> Floats:
        parts = [self._samples.rows(0, 0)]
        for piece in pieces:
            stop = self._span(piece)[1]
            if piece.is_speech:
                parts.append(self._samples.rows(self._passed, stop))
            self._passed = stop
        return np.concatenate(parts)

    def _span(self, piece: Piece) -> tuple[int, int]:
        return round(piece.start * self.form.rate), round(piece.end * self.form.rate)

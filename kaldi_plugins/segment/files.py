"""From a path to its timeline in one call, and from that to a file."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from typing import Literal, get_args

from kaldi_plugins.arrays import FULL_SCALE
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.audio.lazy_channel import LazyChannel
from kaldi_plugins.io.audio.recording import open_recording
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import write_lines
from kaldi_plugins.segment.formats import Format, attributes_of, lines_in
from kaldi_plugins.segment.options import SegmentOptions
from kaldi_plugins.segment.pieces import Piece
from kaldi_plugins.segment.speakers.channels import segment_channels
from kaldi_plugins.segment.timeline import SHIPPED, Model, load_segmenter, segment_audio


def segment_file(
    path: FileName,
    model: Model | FileName = SHIPPED,
    options: SegmentOptions | None = None,
    *,
    channel: int | Literal["each"] | None = None,
    speakers: int | str | None = None,
) -> list[Piece]:
    """The pieces that ``segment-audio FILE`` prints. Without a ``channel``, all are mixed.

    ``speakers`` is as for ``segment_audio``. ``channel="each"`` takes each channel for a speaker.
    """
    model = load_segmenter(model) if isinstance(model, str | PathLike) else model
    options = options or SegmentOptions()
    options = options if speakers is None else replace(options, speakers=speakers)
    if isinstance(channel, str) and channel != "each":
        raise InputError(f"channel='{channel}' is not valid; give a number from 0, or 'each'")
    with open_recording(path) as recording, blame(str(path)):
        if channel == "each":
            channels = [LazyChannel(recording, each) for each in range(recording.channels)]
            return segment_channels(channels, recording.rate, model, options)
        return segment_audio(
            LazyChannel(recording, channel), recording.rate, model, options, full_scale=FULL_SCALE
        )


def write_timeline(
    path: FileName, pieces: Iterable[Piece], file_format: Format, *, recording: str = "audio"
) -> None:
    """In one of the tool's formats. Some of them name the ``recording``."""
    if file_format not in get_args(Format):
        raise InputError(f"there is no format '{file_format}'; give one of {', '.join(get_args(Format))}")
    pieces = list(pieces)
    write_lines(
        path, lines_in(file_format, ((recording, piece) for piece in pieces), 0, attributes_of(pieces))
    )

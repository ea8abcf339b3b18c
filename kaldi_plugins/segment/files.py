"""From a path to its timeline in one call, and from that to a file."""

from collections.abc import Iterable
from os import PathLike
from typing import get_args

from kaldi_plugins.arrays import FULL_SCALE
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.audio.lazy_channel import LazyChannel
from kaldi_plugins.io.audio.recording import open_recording
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import write_lines
from kaldi_plugins.segment.formats import Format, lines_in
from kaldi_plugins.segment.options import SegmentOptions
from kaldi_plugins.segment.pieces import Piece
from kaldi_plugins.segment.timeline import SHIPPED, Model, load_segmenter, segment_audio


def segment_file(
    path: FileName,
    model: Model | FileName = SHIPPED,
    options: SegmentOptions | None = None,
    *,
    channel: int | None = None,
    speakers: int | str | None = None,
) -> list[Piece]:
    """The pieces that ``segment-audio FILE`` prints. Without a ``channel``, all are mixed.

    ``speakers`` is as for ``segment_audio``.
    """
    model = load_segmenter(model) if isinstance(model, str | PathLike) else model
    with open_recording(path) as recording, blame(str(path)):
        samples = LazyChannel(recording, channel)
        return segment_audio(
            samples, recording.rate, model, options, full_scale=FULL_SCALE, speakers=speakers
        )


def write_timeline(
    path: FileName, pieces: Iterable[Piece], file_format: Format, *, recording: str = "audio"
) -> None:
    """In one of the tool's formats. Some of them name the ``recording``."""
    if file_format not in get_args(Format):
        raise InputError(f"there is no format '{file_format}'; give one of {', '.join(get_args(Format))}")
    write_lines(path, lines_in(file_format, ((recording, piece) for piece in pieces)))

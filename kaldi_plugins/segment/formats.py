"""Timelines in the formats of other programs. Most give each piece's lines as soon as it has come."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from io import StringIO
from typing import Literal

from kaldi_plugins.io.kaldi.segments import Segment, segment_key, segment_line
from kaldi_plugins.io.nist.timed import rttm_lines
from kaldi_plugins.io.text import cell
from kaldi_plugins.io.timed_text import Interval, cue_times, textgrid_lines
from kaldi_plugins.segment.pieces import Piece
from kaldi_plugins.segment.rttm import to_turn

Format = Literal["table", "segments", "rttm", "csv", "json", "jsonl", "audacity", "textgrid", "srt"]
Rows = Iterable[tuple[str, Piece]]
"""Pieces in order, each with the key of its recording."""

ENDINGS: dict[Format, str] = {"audacity": ".txt", "textgrid": ".TextGrid", "srt": ".srt"}
"""Of the formats that hold only one recording."""
NEEDS_THE_END: tuple[Format, ...] = ("json", "textgrid")

_FIELDS = ("recording", "start", "end", "class", "kind", "speech")


def lines_in(name: Format, rows: Rows, channel: int = 0, attributes: Sequence[str] = ()) -> Iterator[str]:
    """``attributes`` are those of the pieces that are set: ``speaker``, and perhaps ``channel``."""
    if name == "segments":
        return (segment_line(to_segment(key, piece, channel)) for key, piece in rows if piece.is_speech)
    if name == "rttm":
        return rttm_lines(to_turn(key, piece, channel) for key, piece in rows)
    return _WRITERS[name](rows, attributes)


def attributes_of(pieces: Sequence[Piece]) -> list[str]:
    return [name for name in ("speaker", "channel") if any(getattr(p, name) is not None for p in pieces)]


def speaker_key(recording: str, piece: Piece) -> str:
    """For ``utt2spk``. Without diarisation, each segment is its own speaker."""
    return f"{recording}-{piece.speaker}" if piece.speaker else utterance_key(recording, piece)


def utterance_key(recording: str, piece: Piece) -> str:
    """It starts with the speaker's key, so that both sort alike, as Kaldi needs."""
    return segment_key(speaker_key(recording, piece) if piece.speaker else recording, piece.start, piece.end)


def channel_letter(channel: int) -> str:
    return chr(ord("A") + channel)


def to_segment(recording: str, piece: Piece, channel: int = 0) -> Segment:
    channel_or_none = channel or None if piece.channel is None else piece.channel
    return Segment(utterance_key(recording, piece), recording, piece.start, piece.end, channel_or_none)


def _table(rows: Rows, _attributes: Sequence[str]) -> Iterator[str]:
    for key, piece in rows:
        place = key if piece.channel is None else f"{key}-{channel_letter(piece.channel)}"
        yield f"{place} {piece.start:9.2f} {piece.end:9.2f}  {piece.name}" + f"  {piece.speaker}" * bool(
            piece.speaker
        )


def _csv(rows: Rows, attributes: Sequence[str]) -> Iterator[str]:
    yield ",".join([*_FIELDS, *attributes])
    for key, piece in rows:
        row = [cell(key), piece.start, piece.end, cell(piece.name), piece.kind, int(piece.is_speech)]
        row += [
            cell(value) if isinstance(value := getattr(piece, name), str) else value for name in attributes
        ]
        csv.writer(line := StringIO(), lineterminator="").writerow(row)
        yield line.getvalue()


def _json_lines(rows: Rows, attributes: Sequence[str]) -> Iterator[str]:
    for key, piece in rows:
        record = dict(zip(_FIELDS, (key, *piece, piece.is_speech), strict=True))
        yield json.dumps(record | {name: getattr(piece, name) for name in attributes})


def _json(rows: Rows, attributes: Sequence[str]) -> Iterator[str]:
    yield "[" + ",".join(f"\n  {line}" for line in _json_lines(rows, attributes)) + "\n]"


def _audacity(rows: Rows, _attributes: Sequence[str]) -> Iterator[str]:
    return (f"{piece.start:.6f}\t{piece.end:.6f}\t{piece.speaker or piece.name}" for _, piece in rows)


def _srt(rows: Rows, _attributes: Sequence[str]) -> Iterator[str]:
    """A subtitle for each segment of speech, to write its words into."""
    for number, piece in enumerate((piece for _, piece in rows if piece.is_speech), 1):
        yield f"{number}\n{cue_times(piece.start, piece.end)}\n{piece.speaker or piece.name}\n"


def _textgrid(rows: Rows, attributes: Sequence[str]) -> Iterator[str]:
    """A tier of the classes, and one of the speakers if there are any; both for each channel."""
    pieces = [piece for _, piece in rows]
    tiers: dict[str, list[Interval]] = {}
    for piece in pieces:
        suffix = "" if piece.channel is None else f"-{channel_letter(piece.channel)}"
        tiers.setdefault(f"class{suffix}", []).append((piece.start, piece.end, piece.name))
        if "speaker" in attributes:
            tiers.setdefault(f"speaker{suffix}", []).append((piece.start, piece.end, piece.speaker or ""))
    return textgrid_lines(max((piece.end for piece in pieces), default=0), tiers or {"class": []})


_WRITERS: dict[Format, Callable[[Rows, Sequence[str]], Iterator[str]]] = {
    "table": _table,
    "csv": _csv,
    "json": _json,
    "jsonl": _json_lines,
    "audacity": _audacity,
    "textgrid": _textgrid,
    "srt": _srt,
}

"""Timelines in the formats of other programs. Most give each piece's lines as soon as it has come."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator
from io import StringIO
from typing import Literal

from kaldi_plugins.io.kaldi.segments import Segment, segment_key, segment_line
from kaldi_plugins.io.nist.timed import rttm_lines
from kaldi_plugins.io.text import cell
from kaldi_plugins.segment.pieces import Piece
from kaldi_plugins.segment.rttm import to_turn

Format = Literal["table", "segments", "rttm", "csv", "json", "jsonl", "audacity", "textgrid", "srt"]
Rows = Iterable[tuple[str, Piece]]
"""Pieces in order, each with the key of its recording."""

ENDINGS: dict[Format, str] = {"audacity": ".txt", "textgrid": ".TextGrid", "srt": ".srt"}
"""Of the formats that hold only one recording."""
NEEDS_THE_END: tuple[Format, ...] = ("json", "textgrid")

_FIELDS = ("recording", "start", "end", "class", "kind", "speech")


def lines_in(name: Format, rows: Rows, channel: int = 0) -> Iterator[str]:
    if name == "segments":
        return (segment_line(to_segment(key, piece, channel)) for key, piece in rows if piece.is_speech)
    if name == "rttm":
        return rttm_lines(to_turn(key, piece, channel) for key, piece in rows)
    return _WRITERS[name](rows)


def to_segment(recording: str, piece: Piece, channel: int = 0) -> Segment:
    key = segment_key(recording, piece.start, piece.end)
    return Segment(key, recording, piece.start, piece.end, channel or None)


def _table(rows: Rows) -> Iterator[str]:
    return (f"{key} {piece.start:9.2f} {piece.end:9.2f}  {piece.name}" for key, piece in rows)


def _record(key: str, piece: Piece) -> dict[str, object]:
    return dict(zip(_FIELDS, (key, *piece, piece.is_speech), strict=True))


def _csv(rows: Rows) -> Iterator[str]:
    yield ",".join(_FIELDS)
    for key, piece in rows:
        row = cell(key), piece.start, piece.end, cell(piece.name), piece.kind, int(piece.is_speech)
        csv.writer(line := StringIO(), lineterminator="").writerow(row)
        yield line.getvalue()


def _json_lines(rows: Rows) -> Iterator[str]:
    return (json.dumps(_record(*row)) for row in rows)


def _json(rows: Rows) -> Iterator[str]:
    yield "[" + ",".join(f"\n  {line}" for line in _json_lines(rows)) + "\n]"


def _audacity(rows: Rows) -> Iterator[str]:
    return (f"{piece.start:.6f}\t{piece.end:.6f}\t{piece.name}" for _, piece in rows)


def _srt(rows: Rows) -> Iterator[str]:
    """A cue for each piece of speech, to write its words into."""

    def clock(seconds: float) -> str:
        whole, thousandths = divmod(round(1000 * seconds), 1000)
        return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02},{thousandths:03}"

    for number, piece in enumerate((piece for _, piece in rows if piece.is_speech), 1):
        yield f"{number}\n{clock(piece.start)} --> {clock(piece.end)}\n{piece.name}\n"


def _textgrid(rows: Rows) -> Iterator[str]:
    pieces = [piece for _, piece in rows]
    extent = ["xmin = 0", f"xmax = {pieces[-1].end if pieces else 0}"]
    yield from ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *extent]
    yield from ["tiers? <exists>", "size = 1", "item []:", "    item [1]:"]
    tier = ['class = "IntervalTier"', 'name = "class"', *extent, f"intervals: size = {len(pieces)}"]
    for number, piece in enumerate(pieces, 1):
        text = piece.name.replace('"', '""')
        tier += [f"intervals [{number}]:", f"    xmin = {piece.start}", f"    xmax = {piece.end}"]
        tier.append(f'    text = "{text}"')
    yield from (f"        {line}" for line in tier)


_WRITERS: dict[Format, Callable[[Rows], Iterator[str]]] = {
    "table": _table,
    "csv": _csv,
    "json": _json,
    "jsonl": _json_lines,
    "audacity": _audacity,
    "textgrid": _textgrid,
    "srt": _srt,
}

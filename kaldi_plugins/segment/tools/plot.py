"""Segmentations for the eye: timelines and confusion matrices."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence

from kaldi_plugins.io.figures import open_figure
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import printable
from kaldi_plugins.segment import Piece
from kaldi_plugins.segment.formats import channel_letter

_MOST_ROWS = 40
_GREYS = {"music": "0.2", "noise": "0.55", "silence": "0.88"}

_log = logging.getLogger(__name__)


def plot_timelines(name: FileName, timelines: Mapping[str, Sequence[Piece]], *, title: str = "") -> None:
    """A row for each timeline: speech in the colour of its speaker or class, the rest lower and in grey."""
    sides: dict[str, list[Piece]] = {}
    for key, pieces in timelines.items():
        for channel in sorted({piece.channel or 0 for piece in pieces}) or [0]:
            own = [p._replace(name=p.speaker or p.name) for p in pieces if (p.channel or 0) == channel]
            sides[f"{key}-{channel_letter(channel)}" if own and own[0].channel is not None else key] = own
    timelines = sides
    if len(timelines) > _MOST_ROWS:
        _log.warning("%s shows only the first %d of %d timelines", name, _MOST_ROWS, len(timelines))
    rows = dict(list(timelines.items())[:_MOST_ROWS])
    classes = {piece.name: piece for pieces in rows.values() for piece in pieces}
    with open_figure(name, width=13, height=1.5 + 0.5 * len(rows) + 0.2 * (len(classes) // 5)) as figure:
        from matplotlib import colormaps

        axes = figure.subplots()
        shades = [*range(0, 20, 2), *range(1, 20, 2)]
        colours = [colormaps["tab20"](shade) for shade in shades if shade // 2 != 7]  # the greys are taken
        for index, sound in enumerate(_in_order(classes)):
            kind = classes[sound].kind
            bars = [(row, p) for row, pieces in enumerate(rows.values()) for p in pieces if p.name == sound]
            axes.barh(
                [row for row, _ in bars],
                [(piece.end - piece.start) / 60 for _, piece in bars],
                0.4 if kind in _GREYS else 0.8,
                [piece.start / 60 for _, piece in bars],
                color=_GREYS.get(kind) or colours[index % len(colours)],
                edgecolor="white",
                linewidth=0.4,
                label=sound if sound in (kind, classes[sound].speaker) else f"{sound} ({kind})",
            )
        axes.set_yticks(range(len(rows)), list(map(printable, rows)), parse_math=False)
        axes.set(title=title, xlabel="Minutes", xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
        if classes:
            figure.legend(loc="outside upper center", ncols=5, frameon=False)


def confusion_lines(seconds: Mapping[tuple[str, str], float]) -> Iterator[str]:
    """A matrix in aligned columns, from its entries by row and column."""
    rows, columns = _in_order(row for row, _ in seconds), _in_order(column for _, column in seconds)
    width = max(7, *map(len, rows + columns)) + 1
    yield "".join(f"{title:>{width}}" for title in ["", *columns])
    for row in rows:
        yield f"{row:<{width}}" + "".join(f"{seconds.get((row, each), 0):>{width}.1f}" for each in columns)


def _in_order(names: Iterable[str]) -> list[str]:
    return sorted(set(names), key=lambda name: (len(name), name))

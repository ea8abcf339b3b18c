"""What every plot shares: a figure that needs no display, in a file that appears whole or not at all."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.streams import FileName, open_output
from kaldi_plugins.io.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without a date, the same plot gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def open_figure(name: FileName, *, width: float = 8.0, height: float = 4.5) -> Iterator["Figure"]:
    """A figure of that size in inches, saved when the block ends: as the name's ending says, or as PNG."""
    kind = Path(name).suffix[1:].lower() or "png"
    if kind not in _METADATA:
        raise InputError(f"cannot write a plot to '{name}'; end its name in .png, .pdf or .svg")
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=120, layout="constrained")
    yield figure
    _keep_as_text(figure)
    image = BytesIO()
    with rc_context({"svg.hashsalt": "kaldi-plugins"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the plot shows a box in its place
        figure.savefig(image, format=kind, metadata=_METADATA[kind])
    with open_output(name) as stream:
        stream.write(image.getvalue())


def _keep_as_text(figure: "Figure") -> None:
    """Titles and legends hold the user's keys and names: any bytes, and a $ starts no formula."""
    legends = filter(None, [*figure.legends, *(axes.get_legend() for axes in figure.axes)])
    titles = [*figure.texts, *(axes.title for axes in figure.axes)]
    for text in [*titles, *(text for legend in legends for text in legend.get_texts())]:
        text.set(text="\n".join(map(printable, text.get_text().split("\n"))), parse_math=False)

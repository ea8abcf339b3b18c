"""Histograms of women's and men's VTLN warps."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SEXES = {"f": "Women", "m": "Men"}
_BIN_WIDTH = 0.02


def draw_warps(figure: "Figure", warps: Mapping[str, float], sexes: Mapping[str, str], title: str) -> None:
    """``warps`` and ``sexes`` are by speaker; a sex is ``f`` or ``m``."""
    from matplotlib.ticker import MaxNLocator

    # Edges between the hundredths, so that no warp lies on one.
    edges = np.arange(min(warps.values()) - 0.005, max(warps.values()) + _BIN_WIDTH, _BIN_WIDTH).tolist()
    axes = figure.subplots()
    for index, (sex, name) in enumerate(SEXES.items()):
        if values := [warp for speaker, warp in warps.items() if sexes[speaker] == sex]:
            label = f"{name} ({len(values)}): {np.mean(values):.2f} ± {np.std(values):.2f}"
            axes.hist(values, edges, color=f"C{1 - index}", alpha=0.65, edgecolor="white", label=label)
    axes.set(xlabel="Warp (below 1: a shorter vocal tract)", ylabel="Speakers")
    axes.set_title(title, parse_math=False)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()

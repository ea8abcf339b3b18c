"""Plot the VTLN warps of women and men.

Example: kaldi-plugins plot-warps --title="AN4, Mel-MVDR" spk2warp data/train/spk2gender warps.png
See also: estimate-warp
"""

from dataclasses import dataclass

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.figures import open_figure
from kaldi_plugins.io.kaldi.specifiers import is_specifier
from kaldi_plugins.io.kaldi.table_reader import read_float_map
from kaldi_plugins.io.text import read_map
from kaldi_plugins.options import Options, option
from kaldi_plugins.report.warp_plot import SEXES, draw_warps

TASK = "score"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    title: str = option("VTLN warps by sex", "Title of the plot")


def main(spk2warp: str, spk2gender: str, plot_out: str, options: ToolOptions) -> None:
    warps = read_float_map(spk2warp if is_specifier(spk2warp) else f"ark:{spk2warp}")
    sexes = read_map(spk2gender)
    if not warps:
        raise InputError(f"{spk2warp} is empty")
    for speaker, warp in warps.items():
        if not 0.1 <= warp <= 10:
            raise InputError(f"{spk2warp}: {warp:g}, for '{speaker}', is no VTLN warp")
        if sexes.get(speaker) not in SEXES:
            raise InputError(f"{spk2gender} gives neither f nor m for '{speaker}'")
    with open_figure(plot_out) as figure:
        draw_warps(figure, warps, sexes, options.title)

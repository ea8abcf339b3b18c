"""Add up the grids of tune-decoder's jobs, and write the best setting as a config file for decode-gmm.

Example: kaldi-plugins choose-decoder-settings exp/mono/decode.conf exp/mono/grid.1 exp/mono/grid.2
"""

from kaldi_plugins.io.text import write_lines
from kaldi_plugins.report.decoder_settings import best_settings

TASK = "internal"


def main(config_out: str, *grids: str) -> None:
    write_lines(config_out, best_settings(grids))

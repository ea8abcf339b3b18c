"""Prepare broadcast shows: HUB-4 1995 or 1996, or else the open shows, or else synthetic speech.

Writes the data directories train, dev and test, each with stm, uem and labels; clean, to train the recogniser
on; and the file corpus, which names the source. Except for HUB-4, also dict/lexicon.txt, lm.arpa and hard, a
second test show with overlaps, no pauses between turns, and music that fades under the speech.

Example: kaldi-plugins prepare-hub4 --corpus=/corpora/LDC96S31 data
See also: download-corpora, train-segmenter
"""

from pathlib import Path

from kaldi_plugins.corpora.hub4_data import choose_source, prepare
from kaldi_plugins.corpora.sources import SourceOptions, run_preparation

TASK = "recipes"


def main(data_dir: Path, options: SourceOptions) -> None:
    source = choose_source(options)
    run_preparation(source, options, lambda: prepare(source, data_dir, options))

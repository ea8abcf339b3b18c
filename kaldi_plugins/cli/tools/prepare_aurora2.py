"""Prepare noisy digits: Aurora-2, or else the open digits, or else synthetic speech.

Writes the data directories train, dev and test, dict/lexicon.txt, and the file corpus, which names the
source. dev and test hold all their conditions, which utt2cond gives. With --corpus-set=an4-digits, each of
folds/1 to folds/4 has the three directories.

Example: kaldi-plugins prepare-aurora2 --corpus=/corpora/aurora2 --training=multi data
See also: download-corpora, prepare-an4
"""

from pathlib import Path

from kaldi_plugins.corpora.aurora2_data import Aurora2Options, choose_source, prepare
from kaldi_plugins.corpora.sources import run_preparation

TASK = "recipes"


def main(data_dir: Path, options: Aurora2Options) -> None:
    source = choose_source(options)
    run_preparation(source, options, lambda: prepare(source, data_dir, options))

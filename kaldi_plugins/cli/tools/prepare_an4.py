"""Prepare AN4, or else synthetic speech, as heard through simulated microphones.

Writes the data directories train, dev and test, and for cross-validation all and all_test; also
dict/lexicon.txt, lm.arpa, and the file corpus, which names the source. utt2cond gives the microphone.

Example: kaldi-plugins prepare-an4 --microphones=conf/microphones.yaml data
See also: download-corpora, prepare-aurora2
"""

from pathlib import Path

from kaldi_plugins.corpora.an4_data import An4Options, choose_source, prepare
from kaldi_plugins.corpora.sources import run_preparation

TASK = "recipes"


def main(data_dir: Path, options: An4Options) -> None:
    source = choose_source(options)
    run_preparation(source, options, lambda: prepare(source, data_dir, options))

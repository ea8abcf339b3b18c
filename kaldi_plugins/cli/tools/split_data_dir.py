"""Split a data directory into <pieces-dir>/1, 2, ... for jobs, and print how many there are.

They are fewer than asked for if there are too few speakers or utterances.

Example: kaldi-plugins split-data-dir --num-pieces=8 data/train data/train/pieces
"""

from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.kaldi.data_lists import DataLists
from kaldi_plugins.options import Options, option

TASK = "internal"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    num_pieces: int = option(4, "Number of pieces", low=1)
    per_utt: bool = option(False, "Let a speaker's utterances fall into different pieces")


def main(data_dir: Path, pieces_dir: Path, options: ToolOptions) -> None:
    pieces = DataLists.read(data_dir).split(options.num_pieces, by_speaker=not options.per_utt)
    if not pieces:
        raise InputError(f"{data_dir / 'utt2spk'} is empty")
    for number, piece in enumerate(pieces, 1):
        piece.write(pieces_dir / str(number))
    print(len(pieces))

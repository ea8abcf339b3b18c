"""Copy the lists of a data directory, sorted; of all speakers, or of one fold for cross-validation.

Speakers who share a value of utt2uniq, as perturbed copies do, stay in one fold.

Example: kaldi-plugins copy-data-dir data/train data/train_mvdr
         kaldi-plugins copy-data-dir --fold=1 --num-folds=4 --exclude data/all data/fold1/train
"""

from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.kaldi.data_lists import DataLists
from kaldi_plugins.options import Options, option

TASK = "recipes"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    num_folds: int = option(1, "Deal the sorted speakers into this many folds, within each condition", low=1)
    fold: int = option(1, "The fold to copy, from 1", low=1)
    exclude: bool = option(False, "Copy all folds but that one")
    wav_scp: str | None = option(None, "New audio for the same recordings; the features are then left out")
    audio_dir: str | None = option(None, "Folder to which the files of --wav-scp are moved")


def main(src_data: Path, dst_data: Path, options: ToolOptions) -> None:
    if options.fold > options.num_folds:
        raise InputError(f"--fold={options.fold} exceeds --num-folds={options.num_folds}")
    data = DataLists.read(src_data)
    with all_or_nothing():
        if options.wav_scp:
            data = data.with_audio(
                Path(options.wav_scp), Path(options.audio_dir) if options.audio_dir else None
            )
        fold = data.fold(options.fold - 1, options.num_folds)
        with blame(str(src_data)):
            copy = data.without(fold if options.exclude else data.utt2spk.keys() - fold)
        copy.back_up_what_it_replaces(dst_data)
        copy.write(dst_data)

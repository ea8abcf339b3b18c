"""Write a data directory's speech in noise and rooms, as a test grid or as multi-condition training data.

Each utterance comes in every noise at every SNR or, with --copies, that many times in a random condition. It
keeps its length and timing, so alignments hold. The SNR is ITU-T P.56's active speech level over the noise's
RMS level. utt2cond names each utterance's condition, and utt2uniq its original.

Example: kaldi-plugins augment-data --noise=cafe.wav --snrs=20,10,0 data/test data/test_noisy
         kaldi-plugins augment-data --noise=musan/noise --rooms=simulated --copies=2 data/train data/multi
See also: local/augment_data.sh, which runs it through $cmd
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from kaldi_plugins.augment.data_dir import AugmentedData, augment_data
from kaldi_plugins.augment.options import AugmentOptions
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.text import parse_float, read_map, write_map
from kaldi_plugins.options import option
from kaldi_plugins.run.shards import ShardOptions
from kaldi_plugins.run.tables import WorkerOptions

TASK = "audio"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(ShardOptions, WorkerOptions, AugmentOptions):
    copies: int = option(
        0, "Copies in random conditions, for training; 0 makes the full grid", low=0, high=1000
    )
    keep_original: bool = option(False, "Include the untouched speech, as the condition 'original'")
    phase: Literal["all", "audio", "lists"] = option(
        "all", "For local/augment_data.sh: write one job's audio, or the lists once all jobs are done"
    )


def main(src_data: Path, dst_data: Path, options: ToolOptions) -> None:
    copies, keep_original = options.copies, options.keep_original
    if options.phase == "all":
        if options.num_jobs > 1:
            raise InputError("--num-jobs goes with --phase; for processes on this machine, give --nj")
        augment_data(src_data, dst_data, options, copies=copies, keep_original=keep_original, nj=options.nj)
        return
    data = AugmentedData(src_data, dst_data, options, copies, keep_original)
    staging = dst_data / ".pieces"  # so that a failed job leaves an earlier run's directory whole
    shards = [staging / f"durations.{job + 1}" for job in range(options.num_jobs)]
    with all_or_nothing():
        if options.phase == "audio":
            staging.mkdir(parents=True, exist_ok=True)
            write_map(
                shards[options.job - 1], data.write_audio(options.shard_of(data.keys), staging, options.nj)
            )
        else:
            durations = {key: parse_float(text) for each in shards for key, text in read_map(each).items()}
            data.move_audio(durations, staging)
            data.write_lists(durations)

"""One job of one pass of train-gmm-hmm --cmd: align a share of the data and gather its statistics.

The alignments are an archive, which is read with --alignment=kept and otherwise written.

Example: kaldi-plugins accumulate-gmm-stats --job=2 --num-jobs=8 data/train data/lang 3.mdl ali.2 stats.2
"""

from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.asr.kaldi_format import read_model
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.tools.training import accumulate_share
from kaldi_plugins.asr.training import Alignment
from kaldi_plugins.options import option
from kaldi_plugins.run.shards import ShardOptions

TASK = "internal"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(ShardOptions):
    alignment: Alignment = option("new", "Spread the frames evenly, align anew, or use the last alignments")


def main(
    data_dir: Path, lang_dir: Path, model: str, alignments: str, stats_out: str, options: ToolOptions
) -> None:
    lang, current = Lang.load(lang_dir), read_model(model)
    accumulate_share(data_dir, lang, current, alignments, options.alignment, options).save(stats_out)

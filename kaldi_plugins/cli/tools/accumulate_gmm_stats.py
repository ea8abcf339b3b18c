"""One job of one pass of train-gmm-hmm --cmd: align a share of the data and gather its statistics.

The alignments are an archive, which is read with --alignment=kept and otherwise written.

Example: kaldi-plugins accumulate-gmm-stats --job=2 --num-jobs=8 data/train data/lang 3.mdl ali.2 stats.2
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.asr.kaldi_format import read_model
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.training import Alignment
from kaldi_plugins.asr.training_set import Example, accumulate
from kaldi_plugins.cli.shares import ShareOptions
from kaldi_plugins.cli.training_data import read_batches
from kaldi_plugins.io import TableWriter
from kaldi_plugins.io.table_reader import read_int_vectors
from kaldi_plugins.options import option


@dataclass(frozen=True, kw_only=True)
class ToolOptions(ShareOptions):
    alignment: Alignment = option("new", "Spread the frames evenly, align anew, or use the last alignments")


def main(
    data_dir: Path, lang_dir: Path, model: str, alignments: str, stats_out: str, options: ToolOptions
) -> None:
    def batches() -> Iterator[list[Example]]:
        if options.alignment == "kept":
            kept = dict(read_int_vectors(f"ark:{alignments}"))
            for batch in read_batches(data_dir, options):
                for example in batch:
                    example.alignment = kept.get(example.key)
                yield batch
            return
        with TableWriter(f"ark:{alignments}") as writer:
            for batch in read_batches(data_dir, options):
                yield batch
                for example in batch:
                    if example.alignment is not None:
                        writer.write(example.key, example.alignment)

    accumulate(batches(), Lang.load(lang_dir), read_model(model), options.alignment).save(stats_out)

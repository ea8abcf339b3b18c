"""Copy features, and change their form: text, binary, compressed or HTK's.

Both arguments are table specifiers, or both are files that hold a single matrix.

Example: kaldi-plugins copy-feats --compress scp:feats.scp ark,scp:small.ark,small.scp
         kaldi-plugins copy-feats --binary=false feats.ark:13 -
         kaldi-plugins copy-feats scp:feats.scp 'htk,MFCC_0:htk/*.mfc'
"""

from dataclasses import dataclass

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.tools.htk_output import origin_of
from kaldi_plugins.io import read_features
from kaldi_plugins.io.htk.parameters import read_htk, read_sphinx
from kaldi_plugins.io.htk.tables import writes_htk
from kaldi_plugins.io.kaldi.specifiers import is_specifier
from kaldi_plugins.io.kaldi.table_reader import (
    ValueReader,
    read_foreign_features,
    read_foreign_value,
    read_value,
)
from kaldi_plugins.io.kaldi.values import read_matrix, value_chunks
from kaldi_plugins.io.protection import may_rewrite_features, note_read
from kaldi_plugins.io.streams import open_output
from kaldi_plugins.options import option
from kaldi_plugins.run.tables import StageOptions, run_stage

TASK = "features"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(StageOptions):
    binary: bool = option(True, "Write a single matrix in binary; a table takes ark,t: instead")
    htk_in: bool = option(
        False, "The input holds HTK's files; unlike with htk:, the columns keep their order"
    )
    sphinx_in: bool = option(False, "The input holds Sphinx's files of 13 cepstra")

    def foreign_reader(self) -> ValueReader[Floats] | None:
        if self.htk_in:
            return lambda stream: read_htk(stream).matrix
        return read_sphinx if self.sphinx_in else None


def main(feats_rspecifier: str, feats_wspecifier: str, options: ToolOptions) -> None:
    read = options.foreign_reader()
    if is_specifier(feats_rspecifier) or is_specifier(feats_wspecifier):
        table = read_foreign_features(feats_rspecifier, read) if read else read_features(feats_rspecifier)
        if writes_htk(feats_wspecifier) and not options.sphinx_in:
            feats_wspecifier = origin_of(feats_rspecifier, htk_in=options.htk_in).told_to(feats_wspecifier)
        run_stage(table, lambda _, features: features, feats_wspecifier, options)
        return
    matrix = read_foreign_value(feats_rspecifier, read) if read else read_value(feats_rspecifier, read_matrix)
    note_read(feats_rspecifier, features=True)
    may_rewrite_features(feats_wspecifier)
    with open_output(feats_wspecifier) as stream:
        stream.writelines(value_chunks(matrix, as_binary=options.binary, compression=options.compression))

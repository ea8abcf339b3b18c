"""Append deltas and delta-deltas to features.

Example: kaldi-plugins add-deltas scp:feats.scp ark:deltas.ark
"""

from dataclasses import dataclass, replace

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features import DeltaOptions, add_deltas
from kaldi_plugins.features.tools.htk_output import origin_of
from kaldi_plugins.io import read_features
from kaldi_plugins.io.htk.tables import writes_htk
from kaldi_plugins.options import option
from kaldi_plugins.run.tables import StageOptions, run_stage

TASK = "features"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(StageOptions):
    truncate: int = option(0, "Keep only this many columns of the input; 0 keeps all", low=0)


def main(feats_rspecifier: str, feats_wspecifier: str, deltas: DeltaOptions, options: ToolOptions) -> None:
    def transform(_key: str, features: Floats) -> Floats:
        if features.size and options.truncate > features.shape[1]:
            raise InputError(f"--truncate={options.truncate} exceeds its {features.shape[1]} columns")
        return add_deltas(features[:, : options.truncate or None], deltas)

    if writes_htk(feats_wspecifier):
        origin = origin_of(feats_rspecifier)
        kind = None if options.truncate or not origin.kind else origin.kind.with_deltas(deltas.delta_order)
        feats_wspecifier = replace(origin, kind=kind).told_to(feats_wspecifier)
    run_stage(read_features(feats_rspecifier), transform, feats_wspecifier, options)

"""Say what the features of a data directory are, as the stages see them.

The output is a config that Kaldi's own compute-mfcc-feats or compute-fbank-feats takes.

Example: kaldi-plugins describe-feats data/train_hires
See also: compute-mfcc-feats, apply-cepstral-norm
"""

import logging
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.features.description import Description
from kaldi_plugins.features.provenance import Stored, describe

TASK = "features"
_log = logging.getLogger(__name__)


def main(data_dir: Path) -> None:
    found, doubts, objection = describe(Stored.in_directory(data_dir), Description())
    for doubt in doubts:
        _log.warning("%s", doubt)
    if objection or not found.kind:
        cause = objection or f"the features of {data_dir} are of no known kind"
        raise InputError(f"{cause}; a stage needs their own --mfcc-config or --fbank-config")
    facts = [
        f"kind: {found.kind}" + (", which a stage turns into MFCCs" if found.for_cepstra else ""),
        f"columns: {found.width or 'unknown'}, and {found.extra_columns} extra",
        f"normalised: {'yes, so they want no CMVN' if found.normalised else 'no'}",
        f"known from: {found.source}",
        *(f"made by: {command}" for command in found.commands),
    ]
    print(*(f"# {fact}" for fact in facts), *found.config_lines(), sep="\n")

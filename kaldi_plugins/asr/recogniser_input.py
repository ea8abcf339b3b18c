"""How the recogniser's tools read features: through all that the model's directory asks for."""

import itertools
import logging
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.experiment import Experiment, Transforms
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.pipeline import Cmvn, Deltas, expand, transform
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.features.cmvn import is_neutral
from kaldi_plugins.features.traces import normalised_keys
from kaldi_plugins.io import read_features, read_matrices
from kaldi_plugins.io.kaldi.speakers import SpeakerOptions, Speakers
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.options import option

Table = Iterator[tuple[str, Floats]]
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class InputOptions(SpeakerOptions):
    cmvn_stats: str | None = option(
        None,
        "Rspecifier of CMVN statistics to apply first, under the model's cmvn_opts, as Kaldi's scripts do",
    )
    norm_vars: bool = option(False, "With --cmvn-stats, normalise variances too, whatever cmvn_opts says")
    transform_dir: str | None = option(
        None, "Directory of fMLLR transforms by speaker, as Kaldi's decode_fmllr.sh leaves them"
    )

    def read(self, rspecifier: str, wanted: Callable[[str], bool] = bool) -> Table:
        """Static features under their CMVN statistics, for a model that is yet to be trained."""
        return self._normalised(rspecifier, Cmvn(), wanted)

    def read_for(self, model: FileName, rspecifier: str) -> tuple[Experiment, Table]:
        """The experiment of a model's file or directory, and the features as that model takes them."""
        experiment = Experiment.find(model)
        gmms, table = experiment.model, self._normalised(rspecifier, experiment.cmvn or Cmvn())
        transforms = Transforms.read(self.transform_dir) if self.transform_dir else None
        columns, table = _peek_columns(table)
        is_static = columns != gmms.dim or _is_static_after_all(gmms, model)
        if is_static and experiment.cmvn and experiment.cmvn.norm_means and not self.cmvn_stats:
            _log.warning("the model was trained under CMVN, but no --cmvn-stats (cmvn.scp) are given")
        if is_static and not transforms and (independent := experiment.speaker_independent()):
            _log.warning(
                "%s is a SAT system, and there is no --transform-dir; using its final.alimdl",
                experiment.directory,
            )
            experiment = independent
        # Deltas are left to the model, in the workers.
        if transforms or (is_static and not isinstance(gmms.expansion, Deltas | None)):
            table = self._frames(table, gmms, is_static, transforms or Transforms({}, {}))
        return experiment, table

    def _normalised(self, rspecifier: str, cmvn: Cmvn, wanted: Callable[[str], bool] = bool) -> Table:
        table = read_features(rspecifier, wanted=wanted)
        if self.norm_vars:
            cmvn = replace(cmvn, norm_means=True, norm_vars=True)
        if not self.cmvn_stats or not cmvn.norm_means:
            yield from table
            return
        stats, speakers = dict(read_matrices(self.cmvn_stats)), Speakers(self)
        unwarned = normalised_keys(rspecifier)
        for key, features in table:
            with blame(key):
                if (speaker := speakers.of(key)) not in stats:
                    raise InputError(f"{self.cmvn_stats} has no statistics for '{speaker}'; see --utt2spk")
                normalised = cmvn(features, stats[speaker])
            if key in unwarned and not is_neutral(stats[speaker]):
                _log.warning(
                    "these features have been through a stage, but their CMVN statistics are not neutral; "
                    "unless that holds for training and test data alike, run local/compute_cmvn_stats.sh"
                )
                unwarned = set()
            yield key, normalised

    def _frames(self, table: Table, model: AcousticModel, is_static: bool, transforms: Transforms) -> Table:
        speakers = Speakers(self)

        def adapted(key: str, frames: Floats, matrices: Mapping[str, Floats]) -> Floats:
            if not matrices:
                return frames
            if (matrix := matrices.get(speakers.of(key), matrices.get(key))) is None:
                remedy = "estimate them on this data" if speakers.source else "give --utt2spk"
                raise InputError(f"{self.transform_dir} has no transform for '{speakers.of(key)}'; {remedy}")
            return transform(frames, matrix)

        for key, frames in table:
            with blame(key):
                if len(frames):
                    frames = adapted(key, frames, transforms.raw)
                    frames = expand(frames, model.expansion, model.dim) if is_static else frames
                    frames = adapted(key, frames, transforms.final)
            yield key, frames


def _peek_columns(table: Table) -> tuple[int, Table]:
    """The dimension of the features, 0 if there are none, and the whole table."""
    head = []
    for entry in table:
        head.append(entry)
        if entry[1].size:
            return entry[1].shape[1], itertools.chain(head, table)
    return 0, iter(head)


def _is_static_after_all(model: AcousticModel, name: FileName) -> bool:
    """Of features of the model's own dimension, which LDA can also take: 40 MFCCs to 40 dimensions."""
    if not model.expansion or model.expansion.output_dim(model.dim) != model.dim:
        return False
    if not (is_directory := os.path.isdir(name)) and not isinstance(model.expansion, Deltas):
        _log.warning("taking the features as transformed already; to apply final.mat, give its directory")
    return is_directory

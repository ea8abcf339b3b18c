"""From a data directory's features to a GMM's frames, as Kaldi's ``steps/decode.sh`` pipes them."""

from dataclasses import dataclass

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.cmvn import apply_cmvn, neutral_in, parse_columns
from kaldi_plugins.features.deltas import DeltaOptions, add_deltas
from kaldi_plugins.options import Options, option

_MAX_DELTA_ORDER = 3


@dataclass(frozen=True, kw_only=True)
class Cmvn(Options):
    """Kaldi's ``apply-cmvn``, under the options of a ``cmvn_opts``."""

    norm_means: bool = option(True, "Subtract the mean")
    norm_vars: bool = option(False, "Divide by the standard deviation")
    skip_dims: str = option("", "Columns to leave as they are, such as 13:14:15")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.norm_vars and not self.norm_means:
            raise InputError("--norm-vars=true needs --norm-means=true")
        parse_columns("skip-dims", self.skip_dims)

    def __call__(self, features: Floats, stats: Floats) -> Floats:
        if not self.norm_means:
            return features
        if self.skip_dims and stats.shape == (2, features.shape[1] + 1):
            stats = neutral_in(parse_columns("skip-dims", self.skip_dims, features.shape[1]), stats)
        return apply_cmvn(features, stats, norm_vars=self.norm_vars)


@dataclass(frozen=True, kw_only=True)
class Deltas(DeltaOptions):
    """Kaldi's ``add-deltas``, under the options of a ``delta_opts``."""

    truncate: int = option(0, "If not 0, keep only this many columns first", low=0)

    @classmethod
    def between(cls, columns: int, dim: int) -> "Deltas":
        """For a model that does not say which deltas it has: as many orders as its dimension asks for."""
        orders, remainder = divmod(dim, columns)
        if remainder or orders > _MAX_DELTA_ORDER + 1:
            raise InputError(f"the features have dimension {columns}, but the model has {dim}")
        return cls(delta_order=orders - 1)

    def output_dim(self, columns: int) -> int | None:
        return (self.truncate or columns) * (self.delta_order + 1) if self.truncate <= columns else None

    def __call__(self, features: Floats) -> Floats:
        return add_deltas(features[:, : self.truncate or None], self)

    def __str__(self) -> str:
        return f"deltas of order {self.delta_order}"


@dataclass(frozen=True, kw_only=True)
class Splicing(Options):
    """The options of Kaldi's ``splice-feats``, as in a ``splice_opts``."""

    left_context: int = option(4, "Frames before each", low=0, high=999)
    right_context: int = option(4, "Frames after each", low=0, high=999)

    @property
    def offsets(self) -> range:
        return range(-self.left_context, self.right_context + 1)


@dataclass(frozen=True, eq=False)
class Lda:
    """Kaldi's ``splice-feats``, and then ``transform-feats`` with a ``final.mat``: LDA and MLLT in one."""

    splicing: Splicing
    matrix: Floats

    def output_dim(self, columns: int) -> int | None:
        rows, width = self.matrix.shape
        return rows if width - columns * len(self.splicing.offsets) in (0, 1) else None

    def __call__(self, features: Floats) -> Floats:
        rows = np.add.outer(np.arange(len(features)), self.splicing.offsets)
        return transform(features.take(rows, axis=0, mode="clip").reshape(len(rows), -1), self.matrix)

    def __str__(self) -> str:
        rows, width = self.matrix.shape
        return f"{len(self.splicing.offsets)} spliced frames and a final.mat of {rows} x {width}"


def transform(features: Floats, matrix: Floats) -> Floats:
    """Kaldi's ``transform-feats``. A matrix with one column too many is affine."""
    dim, matrix = features.shape[1], matrix.astype(np.float32, copy=False)
    if matrix.shape[1] - dim not in (0, 1):
        raise InputError(f"its transform is {len(matrix)} x {matrix.shape[1]}, but its dimension is {dim}")
    return features @ matrix[:, :dim].T + matrix[:, dim:].sum(axis=1)


def expand(features: Floats, expansion: Deltas | Lda | None, dim: int) -> Floats:
    """Static features as frames of a model of dimension ``dim``."""
    columns = features.shape[1]
    expansion = expansion or Deltas.between(columns, dim)
    if expansion.output_dim(columns) != dim:
        raise InputError(
            f"the features have dimension {columns}, but the model has {dim}, which it gets from {expansion}"
        )
    return expansion(features)

"""Data augmentation: rooms, noise, channels, codecs, speed and levels, for trainers, corpora and users."""

from typing import TYPE_CHECKING

from kaldi_plugins.lazy import export_lazily

if TYPE_CHECKING:
    from kaldi_plugins.augment.data_dir import augment_data
    from kaldi_plugins.augment.options import AugmentOptions

__all__ = ["AugmentOptions", "augment_data"]

export_lazily(__name__, {"data_dir": ["augment_data"], "options": ["AugmentOptions"]})

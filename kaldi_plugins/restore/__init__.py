"""Restoring noisy, reverberant audio for a recogniser that is not retrained."""

from typing import TYPE_CHECKING

from kaldi_plugins.lazy import export_lazily

if TYPE_CHECKING:
    from kaldi_plugins.restore.model import RestoreModel
    from kaldi_plugins.restore.restorer import RestoreStream, restore_audio
    from kaldi_plugins.restore.training.trainer import RestoreTrainingOptions, train_restore

__all__ = ["RestoreModel", "RestoreStream", "RestoreTrainingOptions", "restore_audio", "train_restore"]

export_lazily(
    __name__,
    {
        "model": ["RestoreModel"],
        "restorer": ["RestoreStream", "restore_audio"],
        "training.trainer": ["RestoreTrainingOptions", "train_restore"],
    },
)

"""Training a segmenter on labelled recordings, in one process or across jobs."""

import logging
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.labels import LabelFile
from kaldi_plugins.jobs.audio_stage import ChannelOptions
from kaldi_plugins.jobs.recordings import LazyChannel, read_channels
from kaldi_plugins.jobs.shares import PhaseOptions, ShareFiles
from kaldi_plugins.segment import Label, Segmenter, SegmenterOptions
from kaldi_plugins.segment.classes import BaseClass
from kaldi_plugins.segment.training import SegmenterTrainer

_log = logging.getLogger(__name__)


def run_segmenter_training(
    wav_rspecifier: str,
    labels: str,
    model_out: str,
    options: SegmenterOptions,
    audio: ChannelOptions,
    phases: PhaseOptions,
) -> Segmenter | None:
    """The model that was written, unless this job only gathers its share."""
    file = LabelFile(labels)

    def labelled() -> Iterator[tuple[LazyChannel, int, Sequence[Label]]]:
        seen = []
        for key, samples in read_channels(wav_rspecifier, audio, file.labels.__contains__):
            file.require_within(key, samples.recording.duration)
            with blame(key):
                audio.require_rate(samples.recording.rate, options.sample_frequency)
            seen.append(key)
            yield samples, samples.recording.rate, file.labels[key]
        file.require_known(seen, wav_rspecifier)

    trainer, shares = SegmenterTrainer(labelled(), options), ShareFiles(phases, "frames", options)
    if phases.phase == "fit":
        frames = _joined(shares, trainer.versions)
    else:
        own = {base: phases.share_of(versions) for base, versions in trainer.versions.items()}
        frames = {base: trainer.frames_of(versions) for base, versions in own.items() if versions}
    if phases.phase == "gather":
        shares.save({str(base): rows for base, rows in frames.items()})
        return None
    model = trainer.fit(frames)
    model.save(model_out)
    _log.info("Trained %d classes on %d recordings.", len(model.classes), len(file.labels))
    return model


def _joined(shares: ShareFiles, bases: Iterable[BaseClass]) -> dict[BaseClass, Floats]:
    files, frames = [file.arrays for file in shares], {}
    for base in bases:
        if not (parts := [arrays.pop(str(base)) for arrays in files if str(base) in arrays]):
            raise InputError(f"no share has frames of '{base}'; did the labels change meanwhile?")
        frames[base] = np.concatenate(parts)
    return frames

"""Training a segmenter on labelled recordings, in one process or across jobs."""

import logging
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.features.tools.audio_options import ChannelOptions
from kaldi_plugins.io.audio.lazy_channel import LazyChannel
from kaldi_plugins.io.kaldi.specifiers import parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import skip_if_permitted
from kaldi_plugins.io.nist.labels import LabelFile
from kaldi_plugins.run.shards import PhaseOptions, ShardFiles
from kaldi_plugins.segment import Label, Segmenter, SegmenterOptions
from kaldi_plugins.segment.classes import BaseClass
from kaldi_plugins.segment.gmm.training import SegmenterTrainer
from kaldi_plugins.segment.tools.recordings import read_channels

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
    file, specifier = LabelFile(labels), parse_rspecifier(wav_rspecifier)
    listed: list[str] = []
    used: list[str] = []

    def is_labelled(key: str) -> bool:
        listed.append(key)
        return key in file.labels

    def labelled() -> Iterator[tuple[LazyChannel, int, Sequence[Label]]]:
        for key, samples in read_channels(wav_rspecifier, audio, is_labelled):
            with skip_if_permitted(specifier), blame(key):
                if specifier.permissive:  # the trainer cannot take back half a recording
                    samples.check()
                used.append(key)
            if key in used[-1:]:
                file.require_within(key, samples.recording.duration)
                with blame(key):
                    audio.require_rate(samples.recording.rate, options.sample_frequency)
                yield samples, samples.recording.rate, file.labels[key]
        file.require_known(listed, wav_rspecifier)
        if not used:
            raise InputError(f"no labelled recording of {wav_rspecifier} could be read")

    trainer, shares = SegmenterTrainer(labelled(), options), ShardFiles(phases, "frames", options)
    if phases.phase == "fit":
        frames = _joined(shares, trainer.versions)
    else:
        own = {base: phases.shard_of(versions) for base, versions in trainer.versions.items()}
        frames = {base: trainer.frames_of(versions) for base, versions in own.items() if versions}
    if phases.phase == "gather":
        shares.save({str(base): rows for base, rows in frames.items()})
        return None
    model = trainer.fit(frames)
    model.save(model_out)
    _log.info("Trained %d classes on %d recordings.", len(model.classes), len(used))
    return model


def _joined(shares: ShardFiles, bases: Iterable[BaseClass]) -> dict[BaseClass, Floats]:
    files, frames = [file.arrays for file in shares], {}
    for base in bases:
        if not (parts := [arrays.pop(str(base)) for arrays in files if str(base) in arrays]):
            raise InputError(f"no share has frames of '{base}'; did the labels change meanwhile?")
        frames[base] = np.concatenate(parts)
    return frames

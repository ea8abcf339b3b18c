"""The shipped kind of segmenter, and its file: a TDNN that tags the frames, and a speaker embedding."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.resample import ResampleStream
from kaldi_plugins.io.model_files import ModelFile, ModelFormat
from kaldi_plugins.io.resources import shipped_model
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.nn.network import Network, NetworkStream
from kaldi_plugins.segment.classes import BaseClass
from kaldi_plugins.segment.neural.features import NUM_TAGGER_FEATURES, RATE, FeatureStream
from kaldi_plugins.segment.neural.tags import KINDS, NUM_TAGS, name_of_label
from kaldi_plugins.segment.speakers.features import NUM_SPEAKER_FEATURES
from kaldi_plugins.streams import Backlog, Chain, Stream

LIVE_LOOKAHEAD = 15
LOWEST_RATE = 4000

NEURAL_FORMAT = ModelFormat("neural-segmenter", 2)


@dataclass(frozen=True, eq=False)
class NeuralSegmenter:
    """The kind of model that ships with the package. Only ``save`` and ``load`` are public."""

    sounds: Network
    """The tagger."""
    voices: Network
    """The first half of the speaker embedding, on the tagger's features. Outputs are summed over a turn."""
    distilled: Network | None = None
    """The second half, on features of its own. Files of format 1 have none."""

    @property
    def version(self) -> int:
        return 2 if self.distilled else 1

    @property
    def kinds(self) -> dict[str, str]:
        return KINDS

    def class_of(self, base: BaseClass) -> str:
        return name_of_label(base)

    def save(self, name: FileName) -> None:
        arrays = self.sounds.to_arrays("sounds_", np.float16) | self.voices.to_arrays("voices_", np.float16)
        if self.distilled:
            arrays |= self.distilled.to_arrays("distilled_", np.float16)
        replace(NEURAL_FORMAT, version=self.version).save(name, arrays, {})

    @classmethod
    def load(cls, name: FileName | None = None) -> "NeuralSegmenter":
        """Without a name, the shipped one."""
        return _shipped() if name is None else cls.from_file(NEURAL_FORMAT.load(name))

    @classmethod
    def from_file(cls, file: ModelFile) -> "NeuralSegmenter":
        sounds, voices = Network.from_file(file, "sounds_"), Network.from_file(file, "voices_")
        distilled = Network.from_file(file, "distilled_") if file.version > 1 else None
        sizes = sounds.num_inputs, voices.num_inputs, sounds.num_outputs
        if sizes != (NUM_TAGGER_FEATURES, NUM_TAGGER_FEATURES, NUM_TAGS) or (
            distilled and distilled.num_inputs != NUM_SPEAKER_FEATURES
        ):
            raise InputError(f"{file.name}: its networks do not fit the segmenter; the file is damaged")
        return cls(sounds, voices, distilled)


class FrameStream(Stream[Floats]):
    """From one channel's samples to a row a frame. Live, it looks less far ahead and has no embedding."""

    def __init__(self, model: NeuralSegmenter, rate: int, *, live: bool = False) -> None:
        if rate < LOWEST_RATE:
            raise InputError(f"its sample rate is {rate} Hz, and the segmenter needs {LOWEST_RATE} or more")
        shared, own = slice(NUM_TAGGER_FEATURES), slice(NUM_TAGGER_FEATURES + 1, None)
        networks = [(model.sounds.within(LIVE_LOOKAHEAD) if live else model.sounds, shared)]
        if not live:
            networks += [(model.voices, shared), *([(model.distilled, own)] if model.distilled else [])]
        self._features = Chain(ResampleStream(rate, RATE), FeatureStream(for_speakers=len(networks) > 2))
        self._networks = [(NetworkStream(network), columns) for network, columns in networks]
        widths = [NUM_TAGS, 1, *(network.num_outputs for network, _ in networks[1:])]
        self._columns = [Backlog((width,)) for width in widths]

    def _accept(self, piece: Floats) -> Floats:
        return self._rows(self._features.accept(piece), last=False)

    def _finish(self) -> Floats:
        return self._rows(self._features.finish(), last=True)

    def _rows(self, features: Floats, *, last: bool) -> Floats:
        tags, *embeddings = (
            stream.accept(features[:, columns], last=last) for stream, columns in self._networks
        )
        level = features[:, NUM_TAGGER_FEATURES, None]
        for column, rows in zip(self._columns, [tags, level, *embeddings], strict=True):
            column.append(rows)
        stop = min(column.end for column in self._columns)
        ready = np.hstack([column.rows(column.start, stop) for column in self._columns])
        for column in self._columns:
            column.drop_before(stop)
        return ready


@functools.cache
def _shipped() -> NeuralSegmenter:
    return NeuralSegmenter.load(shipped_model("segmenter"))

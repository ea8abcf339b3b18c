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
_EMBEDDING_INPUTS = {1: NUM_TAGGER_FEATURES, 2: NUM_SPEAKER_FEATURES}
"""By format version. In the first, the embedding shares the tagger's features."""


@dataclass(frozen=True, eq=False)
class NeuralSegmenter:
    """The kind of model that ships with the package. Only ``save`` and ``load`` are public."""

    sounds: Network
    """The tagger."""
    voices: Network
    """The speaker embedding, whose outputs are summed over the frames of a turn."""

    @property
    def version(self) -> int:
        return 1 if self.voices.num_inputs == _EMBEDDING_INPUTS[1] else 2

    @property
    def kinds(self) -> dict[str, str]:
        return KINDS

    def class_of(self, base: BaseClass) -> str:
        return name_of_label(base)

    def save(self, name: FileName) -> None:
        arrays = self.sounds.to_arrays("sounds_", np.float16) | self.voices.to_arrays("voices_", np.float16)
        replace(NEURAL_FORMAT, version=self.version).save(name, arrays, {})

    @classmethod
    def load(cls, name: FileName | None = None) -> "NeuralSegmenter":
        """Without a name, the shipped one."""
        return _shipped() if name is None else cls.from_file(NEURAL_FORMAT.load(name))

    @classmethod
    def from_file(cls, file: ModelFile) -> "NeuralSegmenter":
        sounds, voices = Network.from_file(file, "sounds_"), Network.from_file(file, "voices_")
        sizes = sounds.num_inputs, sounds.num_outputs, voices.num_inputs
        if sizes != (NUM_TAGGER_FEATURES, NUM_TAGS, _EMBEDDING_INPUTS.get(file.version)):
            raise InputError(f"{file.name}: its networks do not fit the segmenter; the file is damaged")
        return cls(sounds, voices)


class FrameStream(Stream[Floats]):
    """From one channel's samples to a row a frame. Live, it looks less far ahead and has no embedding."""

    def __init__(self, model: NeuralSegmenter, rate: int, *, live: bool = False) -> None:
        if rate < LOWEST_RATE:
            raise InputError(f"its sample rate is {rate} Hz, and the segmenter needs {LOWEST_RATE} or more")
        has_own = model.version > 1 and not live
        self._features = Chain(ResampleStream(rate, RATE), FeatureStream(for_speakers=has_own))
        self._inputs = [
            slice(NUM_TAGGER_FEATURES),
            slice(NUM_TAGGER_FEATURES + 1, None) if has_own else slice(NUM_TAGGER_FEATURES),
        ]
        networks = [model.sounds.within(LIVE_LOOKAHEAD)] if live else [model.sounds, model.voices]
        self._networks = [*map(NetworkStream, networks)]
        widths = [NUM_TAGS, 1, model.voices.num_outputs][: 1 + len(networks)]
        self._columns = [Backlog((width,)) for width in widths]

    def _accept(self, piece: Floats) -> Floats:
        return self._rows(self._features.accept(piece), last=False)

    def _finish(self) -> Floats:
        return self._rows(self._features.finish(), last=True)

    def _rows(self, features: Floats, *, last: bool) -> Floats:
        tags, *embeddings = (
            network.accept(features[:, columns], last=last)
            for network, columns in zip(self._networks, self._inputs, strict=False)
        )
        for column, rows in zip(
            self._columns, [tags, features[:, NUM_TAGGER_FEATURES, None], *embeddings], strict=True
        ):
            column.append(rows)
        stop = min(column.end for column in self._columns)
        ready = np.hstack([column.rows(column.start, stop) for column in self._columns])
        for column in self._columns:
            column.drop_before(stop)
        return ready


@functools.cache
def _shipped() -> NeuralSegmenter:
    return NeuralSegmenter.load(shipped_model("segmenter"))

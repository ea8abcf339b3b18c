"""A residual time-delay neural network (TDNN), on whole sequences and on streams."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from kaldi_plugins.arrays import Floats, in_blocks
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.model_files import ModelFile

Offsets = tuple[tuple[int, ...], ...]

_FURTHEST_OFFSET = 1024


def symmetric(*delays: int) -> Offsets:
    """The offsets of layers with a kernel of three frames, dilated by each delay."""
    return tuple((-delay, 0, delay) for delay in delays)


@dataclass(frozen=True, eq=False)
class Network:
    """Hidden layer i is a ReLU of the frames t + offsets[i] of the layer below, which are 0 beyond the ends.

    All hidden layers but the first add their output to frame t of the layer below. The last layer is linear.
    The last row of each matrix is its bias.
    """

    layers: tuple[Floats, ...]
    offsets: Offsets

    def __post_init__(self) -> None:
        if not self.offsets or not all(map(_are_valid, self.offsets)):
            raise InputError(f"its network's offsets must rise, include 0 and lie within {_FURTHEST_OFFSET}")
        shapes = _shapes(self.num_inputs, self.layers[0].shape[1], self.num_outputs, self.offsets)
        if [layer.shape for layer in self.layers] != shapes:
            raise InputError("its network's layers do not agree in shape")

    @classmethod
    def untrained(
        cls, inputs: int, width: int, outputs: int, offsets: Offsets, random: "np.random.Generator"
    ) -> "Network":
        """He-initialised hidden layers, and a last layer of zeros."""
        layers = [np.zeros(shape, np.float32) for shape in _shapes(inputs, width, outputs, offsets)]
        for index, layer in enumerate(layers[:-1]):
            layer[:-1] = random.normal(0, (0.4 if index else 1) * np.sqrt(2 / len(layer)), layer[:-1].shape)
        return cls(tuple(layers), offsets)

    @classmethod
    def from_file(cls, file: ModelFile, prefix: str = "") -> "Network":
        taps = file.array(f"{prefix}taps", 1).astype(int).tolist()
        flat = iter(file.array(f"{prefix}offsets", 1).astype(int).tolist())
        offsets = tuple(tuple(offset for _, offset in zip(range(n), flat, strict=False)) for n in taps)
        layers = [file.array(f"{prefix}layer{index}", 2) for index in range(len(offsets) + 1)]
        with blame(file.name):
            return cls(tuple(layer.astype(np.float32) for layer in layers), offsets)

    def to_arrays(self, prefix: str = "", dtype: DTypeLike = np.float32) -> dict[str, ArrayLike]:
        """For a model file. float16 halves its size, and changes no result."""
        arrays: dict[str, ArrayLike] = {
            f"{prefix}taps": [len(offsets) for offsets in self.offsets],
            f"{prefix}offsets": [offset for offsets in self.offsets for offset in offsets],
        }
        return arrays | {f"{prefix}layer{i}": layer.astype(dtype) for i, layer in enumerate(self.layers)}

    @property
    def num_inputs(self) -> int:
        return (len(self.layers[0]) - 1) // len(self.offsets[0])

    @property
    def num_outputs(self) -> int:
        return self.layers[-1].shape[1]

    @property
    def delays(self) -> tuple[int, ...]:
        """How far ahead each hidden layer sees."""
        return tuple(offsets[-1] for offsets in self.offsets)

    @property
    def lookahead(self) -> int:
        """How many later frames an output depends on."""
        return sum(self.delays)

    def rows_within(self, lookahead: int) -> list[tuple[tuple[int, ...], list[int]]]:
        """Each layer's offsets and rows that are left once the lower layers have used up the look-ahead."""
        kept = []
        for offsets, layer in zip(self.offsets, self.layers, strict=False):
            near = tuple(offset for offset in offsets if offset <= lookahead)
            lookahead -= near[-1]
            kept.append((near, [*range((len(layer) - 1) // len(offsets) * len(near)), len(layer) - 1]))
        return [*kept, ((0,), list(range(len(self.layers[-1]))))]

    def within(self, lookahead: int) -> "Network":
        """A copy without the taps that look further ahead; of use if it was also trained in that form."""
        offsets, rows = zip(*self.rows_within(lookahead), strict=True)
        return Network(
            tuple(layer[each] for layer, each in zip(self.layers, rows, strict=True)), offsets[:-1]
        )

    def __call__(self, frames: Floats) -> Floats:
        """(frames, outputs), from (frames, inputs)."""
        stream, blocks = NetworkStream(self), in_blocks(frames) or [frames]
        return np.concatenate([*map(stream.accept, blocks[:-1]), stream.accept(blocks[-1], last=True)])


class NetworkStream:
    """The network's outputs, each as soon as its look-ahead has come."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._held = [
            np.zeros((-offsets[0], (len(layer) - 1) // len(offsets)), layer.dtype)
            for offsets, layer in zip(network.offsets, network.layers, strict=False)
        ]

    def accept(self, frames: Floats, *, last: bool = False) -> Floats:
        for index, offsets in enumerate(self._network.offsets):
            end = np.zeros((offsets[-1] if last else 0, frames.shape[1]), frames.dtype)
            known = np.concatenate((self._held[index], frames, end))
            count = max(len(known) - offsets[-1] + offsets[0], 0)
            taps = [known[offset - offsets[0] :][:count] for offset in offsets]
            frames = affine(np.concatenate(taps, axis=1), self._network.layers[index])
            np.maximum(frames, 0, out=frames)
            if index:
                frames += taps[offsets.index(0)]
            self._held[index] = known[count:]
        return affine(frames, self._network.layers[-1])

    def finish(self) -> Floats:
        return self.accept(self._held[0][:0], last=True)


def affine(inputs: Floats, layer: Floats) -> Floats:
    result = inputs @ layer[:-1]
    result += layer[-1]
    return result


def _are_valid(offsets: Sequence[int]) -> bool:
    rising = all(earlier < later for earlier, later in pairwise(offsets))
    return rising and 0 in offsets and max(map(abs, offsets)) <= _FURTHEST_OFFSET


def _shapes(inputs: int, width: int, outputs: int, offsets: Offsets) -> list[tuple[int, int]]:
    hidden = [(len(each) * (width if index else inputs) + 1, width) for index, each in enumerate(offsets)]
    return [*hidden, (width + 1, outputs)]

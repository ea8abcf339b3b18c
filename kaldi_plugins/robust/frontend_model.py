"""The robust front end's model: a network from noisy speech to the equalised cepstra of clean speech."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.augment.log_mel import LONGEST_SEGMENT, LogMelAugmenter
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.model_files import ModelFormat, Settings
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.nn.network import Network, symmetric
from kaldi_plugins.nn.training import Batch, fit, squared_error
from kaldi_plugins.options import Options, option
from kaldi_plugins.robust.frontend_input import VIEWS, cepstra_of, equalised, network_input
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.robust.trainer import Trainer
from kaldi_plugins.robust.vad import quiet_frames
from kaldi_plugins.stats.sampling import Reservoir

_FORMAT = ModelFormat("robust-frontend", 2)
_DELAYS = (1, 2, 4, 8, 16)
_LEAST_FRAMES = 200
_LEAST_DEVIATION = 1e-3
_TRIMMED_FRACTION, _MUTED_FRACTION = 0.25, 0.05
_LONGEST_TRIM, _LONGEST_MUTE = 40, 60
_CHUNK_FRAMES, _BATCH_CHUNKS, _POOL_BATCHES = 200, 5, 40
# Errors that last count for more, since the ARMA filter takes out the quick ones.
_ERROR_METRIC = np.array([0.3, 0.7, 1, 0.7, 0.3], np.float32)


@dataclass(frozen=True, kw_only=True)
class RobustTrainingOptions(Options):
    """The options of ``train-robust-frontend``."""

    noisy_frames: int = option(2_400_000, "Train on this many simulated frames, up to --max-passes", low=0)
    max_utterances: int = option(3000, "Make them from a random sample of at most this many", low=1)
    seed: int = option(0, "Seed of the sample, the noise and the first weights", low=0)
    max_passes: int = option(20, "Train on at most this many noisy copies of the speech", low=1)
    width: int = option(80, "Units in a layer; a wider network needs more frames", low=1, high=1024)


@dataclass(frozen=True, eq=False)
class RobustModel:
    """``deviations`` (ceps,) are those of the clean cepstra, which have no lifter, within an utterance.

    ``detail_deviations`` (bins - ceps,) are those of the higher cepstra, which only filter banks have. Format
    version 1 lacks them, and takes each utterance alone: ``uses_speakers`` is false.
    """

    network: Network
    deviations: Floats
    num_bins: int
    settings: Settings = field(default_factory=dict)
    detail_deviations: Floats | None = None
    uses_speakers: bool = False

    def __post_init__(self) -> None:
        count, network = len(self.deviations), self.network
        if (network.num_inputs, network.num_outputs) != (VIEWS * count, count) or count > self.num_bins:
            raise InputError("its network, deviations and num_bins do not agree in shape")
        if self.detail_deviations is not None and count + len(self.detail_deviations) != self.num_bins:
            raise InputError("its detail_deviations and num_bins do not agree in shape")
        if (self.deviations <= 0).any():
            raise InputError("its deviations must be positive")

    def save(self, name: FileName) -> None:
        arrays: dict[str, ArrayLike] = {f"layer{i}": layer for i, layer in enumerate(self.network.layers)}
        arrays |= {"delays": self.network.delays, "deviations": self.deviations, "num_bins": self.num_bins}
        arrays["uses_speakers"] = int(self.uses_speakers)
        if self.detail_deviations is not None:
            arrays["detail_deviations"] = self.detail_deviations
        _FORMAT.save(name, arrays, self.settings)

    @classmethod
    def load(cls, name: FileName) -> "RobustModel":
        file = _FORMAT.load(name)
        delays = tuple(map(int, file.array("delays", 1)))
        layers = tuple(file.array(f"layer{index}", 2) for index in range(len(delays) + 1))
        deviations, num_bins = file.array("deviations", 1), int(file.array("num_bins", 0))
        detail = file.array("detail_deviations", 1) if "detail_deviations" in file.arrays else None
        uses_speakers = "uses_speakers" in file.arrays and bool(file.array("uses_speakers", 0))
        with blame(str(name)):
            network = Network(layers, symmetric(*delays))
            return cls(network, deviations, num_bins, file.settings, detail, uses_speakers)


def train_robust_frontend(
    utterances: Iterable[ArrayLike], options: RobustTrainingOptions | None = None, *, space: FeatureSpace
) -> RobustModel:
    """Learn to undo simulated noise on clean utterances, which are read once."""
    return RobustTrainer(options or RobustTrainingOptions(), space).train(utterances)


class RobustTrainer(Trainer[RobustModel]):
    """Train the robust front end on clean features. It needs no transcripts and no recordings of noise.

    Example: kaldi-plugins train-robust-frontend --mfcc-config=conf/mfcc.conf scp:feats.scp robust.npz
    See also: apply-robust-frontend
    """

    def __init__(self, options: RobustTrainingOptions, space: FeatureSpace) -> None:
        super().__init__(space, [Reservoir(options.max_utterances, options.seed)])
        self._options = options

    def _rows_of(self, log_mel: Floats) -> list[Floats]:
        """Long utterances are split. Each segment is one row: its length, its frames, and zeros."""
        segments = np.array_split(log_mel, -(-len(log_mel) // LONGEST_SEGMENT))
        rows = np.zeros((len(segments), 1 + LONGEST_SEGMENT * log_mel.shape[1]), np.float32)
        for row, segment in zip(rows, segments, strict=True):
            row[0], row[1 : 1 + segment.size] = len(segment), segment.ravel()
        return [rows]

    def fit(self) -> RobustModel:
        options, rows = self._options, self.samples[0].rows
        bins = rows.shape[1] // LONGEST_SEGMENT
        speech = [row[1:].reshape(-1, bins)[: int(row[0])] for row in rows]
        lengths = list(map(len, speech))
        if (frames := sum(lengths)) < _LEAST_FRAMES:
            raise InputError(f"{frames} frames are too few to train on; give some minutes of clean speech")
        count = self.space.num_ceps(bins)
        cepstra = [cepstra_of(segment, count) for segment in speech]
        deviations, detail = _deviations(cepstra, lengths), None
        if self.space.input == "fbank" and count < bins:
            detail = _deviations((cepstra_of(segment, bins)[:, count:] for segment in speech), lengths)
        random = np.random.default_rng(options.seed)
        network = Network.untrained(VIEWS * count, options.width, count, symmetric(*_DELAYS), random)
        steps = min(options.noisy_frames, options.max_passes * frames) // (_CHUNK_FRAMES * _BATCH_CHUNKS)
        examples = _examples(speech, list(map(equalised, cepstra)), random)
        fit(network, _batches(examples, count, random), steps)
        return RobustModel(network, deviations, bins, self.settings, detail, uses_speakers=True)


def _deviations(cepstra: Iterable[Floats], lengths: list[int]) -> Floats:
    variances = np.average([segment.var(axis=0) for segment in cepstra], axis=0, weights=lengths)
    return np.maximum(np.sqrt(variances), _LEAST_DEVIATION).astype(np.float32)


def _examples(speech: list[Floats], targets: list[Floats], random: "np.random.Generator") -> Iterator[Floats]:
    """Endless training examples (frames, inputs + ceps): the network's input, then its target."""
    corrupt, count = LogMelAugmenter(speech, random), targets[0].shape[1]
    while True:
        for index in random.permutation(len(speech)):
            chosen, muted = _recut(speech[index], random)
            noisy = corrupt(speech[index][chosen])
            noisy[muted] = noisy.min(axis=0) - random.uniform(0, 20)
            rows = network_input(noisy, count)
            yield np.hstack((rows, targets[index][chosen] - rows[:, :count]))


def _recut(log_mel: Floats, random: "np.random.Generator") -> tuple[Ints, Ints]:
    """Augment the endpoints: the indices of the frames to take, and those to fill with silence.

    It may lose the pauses at its ends, or be padded with digital silence, which is to count as a pause.
    """
    kind, frames, none = random.random(), np.arange(len(log_mel)), np.arange(0)
    if kind < _TRIMMED_FRACTION:
        start, end = random.integers(1 + min(_LONGEST_TRIM, len(frames) // 3), size=2)
        return frames[start : len(frames) - end], none
    if kind > _TRIMMED_FRACTION + _MUTED_FRACTION:
        return frames, none
    before, after = random.integers(1 + min(_LONGEST_MUTE, (LONGEST_SEGMENT - len(frames)) // 2), size=2)
    pause = random.choice(frames[quiet_frames(log_mel.mean(axis=1))], before + after)
    chosen = np.concatenate((pause[:before], frames, pause[before:]))
    return chosen, np.r_[:before, len(chosen) - after : len(chosen)]


def _batches(examples: Iterator[Floats], count: int, random: "np.random.Generator") -> Iterator[Batch]:
    """Chunks of many utterances, end to end, so that each step sees many noises."""
    while True:
        pool: list[Floats] = []
        while len(pool) < _POOL_BATCHES * _BATCH_CHUNKS:
            rows = next(examples)
            pool += np.array_split(rows, max(1, round(len(rows) / _CHUNK_FRAMES)))
        for chosen in np.array_split(random.permutation(len(pool)), _POOL_BATCHES):
            batch = np.concatenate([pool[index] for index in chosen])
            yield Batch(batch[:, :-count], squared_error(batch[:, -count:], _ERROR_METRIC))

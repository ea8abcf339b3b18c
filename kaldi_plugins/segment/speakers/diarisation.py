"""Who spoke when: the speech of a timeline is cut into turns, and each gets its speaker."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from kaldi_plugins.arrays import Floats, Ints, Samples, join_blocks
from kaldi_plugins.segment.neural.features import FRAME_RATE
from kaldi_plugins.segment.neural.model import NeuralSegmenter
from kaldi_plugins.segment.neural.tags import EMBEDDING, LEVEL, SPEECH
from kaldi_plugins.segment.neural.timeline import Frames, pause_costs
from kaldi_plugins.segment.neural.turns import STEP_SLACK, audible_frames, in_pause
from kaldi_plugins.segment.options import SpeakerOptions
from kaldi_plugins.segment.pauses import cut_at_pauses
from kaldi_plugins.segment.pieces import Piece, spaced, speaker_name
from kaldi_plugins.segment.speakers.comparison import FRAME_WEIGHTS, WINDOW_WEIGHTS
from kaldi_plugins.segment.speakers.external import Embedder, frame_embeddings, load_embedder
from kaldi_plugins.segment.speakers.labelling import label_speakers

_SHORTEST_TURN = 8


class Diariser:
    """It keeps what it needs of ``frames`` as they pass, so a segmenter that reads them saves it a pass."""

    def __init__(
        self, samples: Samples, rate: int, model: NeuralSegmenter | None, options: SpeakerOptions
    ) -> None:
        self._samples, self._rate, self._options = samples, rate, options
        self.embedder: Embedder | None = (
            load_embedder(options.speaker_model) if options.speaker_model else None
        )
        self._tags: list[Floats] = []
        self._embeddings: deque[Floats] = deque()
        self.frames = Frames(samples, rate, model or NeuralSegmenter.load(), self._keep)

    def diarise(self, pieces: list[Piece]) -> list[Piece]:
        if not any(piece.is_speech for piece in pieces):
            return pieces
        if not self._tags:
            deque(self.frames, maxlen=0)
        odds, level = np.concatenate(self._tags).T
        is_speech = np.zeros(len(level), bool)
        for piece in pieces:
            if piece.is_speech:
                own = slice(*_frames_of(piece, len(level)))
                is_speech[own] = odds[own] > min(0, np.median(odds[own]) - 1e-3)
        audible = audible_frames(level, is_speech)
        if self.embedder:
            embeddings = frame_embeddings(self._samples, self._rate, audible, self.embedder)
        else:
            embeddings = join_blocks(self._embeddings_at(audible))
        weights = WINDOW_WEIGHTS if self.embedder else FRAME_WEIGHTS
        labels = label_speakers(audible, embeddings, *self._options.speaker_range(), weights)
        names: dict[int, str] = {}
        result = []
        for piece in pieces:
            if not piece.is_speech:
                result.append(piece)
                continue
            for start, end, label in self._turns(piece, audible, labels, level):
                result.append(
                    piece._replace(
                        start=start, end=end, speaker=names.setdefault(label, speaker_name(len(names)))
                    )
                )
        return result

    def _keep(self, rows: Floats) -> None:
        self._tags.append(rows[:, [SPEECH, LEVEL]])
        if not self.embedder:
            self._embeddings.append(rows[:, EMBEDDING].astype(np.float16))

    def _embeddings_at(self, frames: Ints) -> Iterator[Floats]:
        """Each block is let go as it is used."""
        start = 0
        while self._embeddings:
            block = self._embeddings.popleft()
            first, last = frames.searchsorted([start, start + len(block)])
            yield block[frames[first:last] - start]
            start += len(block)

    def _turns(
        self, piece: Piece, audible: Ints, labels: Ints, level: Floats
    ) -> Iterator[tuple[float, float, int]]:
        start, stop = _frames_of(piece, len(level))
        first, last = audible.searchsorted([start, stop])
        changes = np.flatnonzero(np.diff(labels[first:last])) + 1
        cuts = sorted(in_pause(audible[first:last], change, STEP_SLACK) for change in changes.tolist())
        shortest = math.ceil(self._options.min_duration * FRAME_RATE) + 1
        longest = int(self._options.max_duration * FRAME_RATE)
        times = {start: piece.start, stop: piece.end}
        for begin, end in pairwise(spaced(start, cuts, stop, max(shortest, _SHORTEST_TURN))):
            first, last = audible.searchsorted([begin, end])
            first = min(first, len(labels) - 1)
            label = int(np.bincount(labels[first : max(last, first + 1)]).argmax())
            edges = cut_at_pauses(pause_costs(level[begin:end]), 0, end - begin, longest, shortest)
            for a, b in pairwise(times.get(begin + edge, (begin + edge) / FRAME_RATE) for edge in edges):
                yield a, b, label


def _frames_of(piece: Piece, count: int) -> tuple[int, int]:
    start = min(math.floor(piece.start * FRAME_RATE + 1e-6), count - 1)
    return start, max(min(math.ceil(piece.end * FRAME_RATE - 1e-6), count), start + 1)

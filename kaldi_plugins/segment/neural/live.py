"""Segmentation of live audio."""

import math

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.segment.neural import tags
from kaldi_plugins.segment.neural.features import FRAME_RATE
from kaldi_plugins.segment.neural.model import FrameStream, NeuralSegmenter
from kaldi_plugins.segment.neural.tags import LEVEL, SPEECH
from kaldi_plugins.segment.options import SegmentOptions
from kaldi_plugins.segment.pieces import Piece
from kaldi_plugins.streams import Backlog, Stream

# Blocks of one size give the same rounding, and so the same decisions, however the input is cut.
_BLOCK_FRAMES = 2
_HELD_FRAMES = 6
"""Speech is noticed late, so it may be dated back by this much. With the network's 0.6 s, under 1 s."""
_PENALTIES = np.array([8.0, 30, 30, 30, 30])
_SHORTEST_BACKGROUND = FRAME_RATE
_PAUSE_DB = 12.0
_LEVEL_MEMORY = 2 * FRAME_RATE


class SegmentStream(Stream[list[Piece]]):
    """Takes one channel on the 16-bit scale, and gives each piece at most 1 s after its end.

    So it cannot wait for a pause to reach ``min_silence``, nor for enough of a new speaker: a pause of about
    a second ends a piece, and a change of speaker does not. A piece is held open until ``min_duration``.
    """

    def __init__(
        self, rate: int, model: NeuralSegmenter | None = None, options: SegmentOptions | None = None
    ) -> None:
        if options and options.diarises:
            raise InputError("diarisation needs the whole recording; leave out --speakers or --stream")
        self._frames = FrameStream(model or NeuralSegmenter.load(), rate, live=True)
        self._rate, self._options, self._samples = rate, options or SegmentOptions(), Backlog(())
        self._blocks = self._heard = 0
        self._leads, self._states = np.zeros(len(_PENALTIES)), np.zeros(len(_PENALTIES), bool)
        self._speech_db, self._last_speech = tags.USUAL_SPEECH_DB, -math.inf
        self._held: list[tuple[Floats, float]] = []
        self._start = self._stop = 0
        self._is_speech, self._votes = False, np.zeros(len(_PENALTIES))

    @property
    def current(self) -> Piece:
        """The piece that is still open, up to at most 1 s ago. Whether that much is speech is final."""
        name = tags.name_of(self._is_speech, self._votes > 0)
        return Piece(self._start / FRAME_RATE, self._stop / FRAME_RATE, name, tags.KINDS[name])

    def _accept(self, piece: Floats) -> list[Piece]:
        self._samples.append(piece)
        done = []
        while (stop := (self._blocks + 1) * _BLOCK_FRAMES * self._rate // FRAME_RATE) <= self._samples.end:
            done += self._hear(self._frames.accept(self._samples.rows(self._samples.start, stop)))
            self._samples.drop_before(stop)
            self._blocks += 1
        return done

    def _finish(self) -> list[Piece]:
        done = self._hear(self._frames.accept(self._samples.rows(self._samples.start, self._samples.end)))
        done += self._hear(self._frames.finish())
        while self._held:
            done += self._settle()
        return tags.ending_at([*done, self.current], self._samples.end / self._rate)

    def _hear(self, rows: Floats) -> list[Piece]:
        """A tag turns on or off once its lead would decide ``tags.decide``."""
        done = []
        evidence = tags.evidence_of(rows, self._options.speech_bias, self._speech_db)
        for odds, level in zip(evidence, rows[:, LEVEL].tolist(), strict=True):
            self._leads = np.minimum(np.maximum(self._leads, -_PENALTIES), _PENALTIES) + odds
            is_decided = (np.abs(self._leads) > _PENALTIES) | (self._heard < _HELD_FRAMES)
            self._states = np.where(is_decided, self._leads > 0, self._states)
            if self._states[SPEECH]:
                self._last_speech = self._heard
                self._speech_db += (level - self._speech_db) / _LEVEL_MEMORY
            self._held.append((self._states - 0.5, level))
            self._heard += 1
            if len(self._held) > _HELD_FRAMES:
                done += self._settle()
        return done

    def _settle(self) -> list[Piece]:
        """Give the oldest frame to the open piece, or start a new one with it."""
        (votes, level), options, done = self._held.pop(0), self._options, []
        seconds = (self._stop - self._start) / FRAME_RATE
        is_speech = self._stop - self._last_speech <= options.padding * FRAME_RATE
        is_speech |= self._is_speech and seconds < options.min_duration
        if is_speech != self._is_speech:
            is_cut = True
        elif is_speech:
            is_pause = level < self._speech_db - _PAUSE_DB and seconds > 0.7 * options.max_duration
            is_cut = is_pause or seconds + 1 / FRAME_RATE > options.max_duration
        else:
            is_settled = self._stop - self._start >= _SHORTEST_BACKGROUND
            is_cut = is_settled and tags.name_of(False, votes > 0) != self.current.name
        if is_cut:
            done = [self.current] if seconds else []
            self._start, self._is_speech, self._votes = self._stop, is_speech, np.zeros_like(votes)
        self._votes += votes
        self._stop += 1
        return done

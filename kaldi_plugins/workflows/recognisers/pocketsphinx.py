"""PocketSphinx, with the English model of its wheel."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from kaldi_plugins.io.audio.wav import sample_bytes
from kaldi_plugins.workflows.recognisers.interface import (
    Recogniser,
    RecogniserOptions,
    Utterance,
    Word,
    require_extra,
    without_fillers,
)

_RATE, _FRAMES_A_SECOND = 16000, 100
_SHORTEST = 0.1  # seconds; it fails on less than a few frames


class PocketSphinx(Recogniser):
    rate = _RATE

    def __init__(self, options: RecogniserOptions) -> None:
        super().__init__(options)
        require_extra("pocketsphinx", "pocketsphinx")

    @cached_property
    def _decoder(self) -> Any:
        from pocketsphinx import Decoder

        # Its default search takes several times as long in noise.
        return Decoder(fwdflat=False, maxhmmpf=4000, loglevel="FATAL")

    def recognise(self, utterances: Sequence[Utterance], *, times: bool = False) -> dict[str, list[Word]]:
        return {
            each.key: self._words(each) if each.audio.duration >= _SHORTEST else [] for each in utterances
        }

    def _words(self, utterance: Utterance) -> list[Word]:
        decoder = self._decoder
        decoder.reinit_feat()  # else its estimates of noise and cepstral mean carry over
        decoder.start_utt()
        decoder.process_raw(sample_bytes(utterance.samples_at(_RATE)), full_utt=True)
        decoder.end_utt()
        return without_fillers(
            Word(
                re.sub(r"\(\d+\)$", "", each.word),  # the number of its pronunciation
                each.start_frame / _FRAMES_A_SECOND,
                (each.end_frame + 1) / _FRAMES_A_SECOND,
                min(each.prob, 1.0),
            )
            for each in decoder.seg() or ()
        )

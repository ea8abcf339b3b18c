"""OpenAI's Whisper, run greedily by faster-whisper with 8-bit weights."""

import math
import os
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_plugins.arrays import FULL_SCALE, Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.workflows.recognisers.interface import (
    Recogniser,
    RecogniserError,
    RecogniserOptions,
    Utterance,
    Word,
    require_extra,
)
from kaldi_plugins.workflows.recognisers.whisper_files import converted_model

_RATE, _HOP, _WINDOW_FRAMES = 16000, 160, 3000
_LEAST_FRAMES = 1000  # in a shorter window, it says everything several times
_SHORTEST = _RATE // 10
_LONGEST_TEXT = 448  # tokens, of which CTranslate2 generates half
_TOKENS_A_SECOND = 15  # about four times what English needs
# Radford and others, "Robust speech recognition via large-scale weak supervision", section 4.5.
_LOOP_COMPRESSION, _NO_SPEECH, _LOW_LOG_PROB = 2.4, 0.6, -1.0
_LONGEST_WORD, _LONGEST_LETTER = 0.4, 0.1  # seconds
_SURE_OF_LANGUAGE = 0.5
_UNSPACED = {"zh", "ja", "th", "lo", "my", "yue"}


class Whisper(Recogniser):
    window_seconds = _WINDOW_FRAMES * _HOP / _RATE
    rate = _RATE
    restoration = "gentle"
    own_options = ("language", "whisper_padding")

    def __init__(self, options: RecogniserOptions, model: str) -> None:
        super().__init__(options)
        if not model:
            raise InputError("name Whisper's model or its folder, as in whisper:openai/whisper-base")
        require_extra("whisper", "faster_whisper")
        from faster_whisper.tokenizer import _LANGUAGE_CODES

        if options.language and options.language not in _LANGUAGE_CODES:
            raise InputError(f"--language={options.language} is not one of Whisper's codes, such as en or de")
        self._language, self._folder = options.language, converted_model(model)
        self._padding = self.window_seconds if options.whisper_padding is None else options.whisper_padding
        self._models: dict[int, Any] = {}

    def files(self) -> Iterable[Path]:
        return [self._folder / "model.bin"]

    @property
    def _model(self) -> Any:
        """One for each process, since its threads do not survive a fork."""
        from faster_whisper import WhisperModel

        if os.getpid() not in self._models:
            self._models[os.getpid()] = WhisperModel(
                str(self._folder), "cpu", compute_type="int8", cpu_threads=1
            )
        return self._models[os.getpid()]

    def recognise(self, utterances: Sequence[Utterance], *, times: bool = False) -> dict[str, list[Word]]:
        found: dict[str, list[Word]] = {each.key: [] for each in utterances}
        for utterance in utterances:
            samples = utterance.samples_at(_RATE) / np.float32(FULL_SCALE)
            for start, end in windows(samples):
                try:
                    found[utterance.key] += self._words(samples[start:end], start / _RATE, times)
                except RuntimeError as error:
                    raise RecogniserError.of(self.name, "failed", str(error)) from None
        return found

    def _words(self, samples: Floats, offset: float, times: bool) -> list[Word]:
        from faster_whisper.tokenizer import Tokenizer

        if len(samples) < _SHORTEST or not samples.any():  # it makes up words for digital silence
            return []
        model, frames = self._model, len(samples) // _HOP
        wanted = 2 * math.ceil((len(samples) + self._padding * _RATE) / _HOP / 2)
        width = min(max(wanted, _LEAST_FRAMES), _WINDOW_FRAMES)
        padded = np.pad(samples, (0, max(width * _HOP - len(samples), 0)))
        encoded = model.encode(model.feature_extractor(padded)[:, :width])
        language = self._language_of(encoded)
        tokenizer = Tokenizer(model.hf_tokenizer, model.model.is_multilingual, "transcribe", language)
        tokens = self._search(encoded, tokenizer, len(samples) / _RATE)
        if not times or not tokens:
            return list(map(Word, tokenizer.decode(tokens).split()))
        words: list[Word] = []
        for part in model.find_alignment(tokenizer, [tokens], encoded, frames)[0]:
            text, start, end = part["word"], offset + float(part["start"]), offset + float(part["end"])
            if text.strip().isalpha():  # the alignment gives a pause to the word after it
                start = max(start, end - _LONGEST_WORD - _LONGEST_LETTER * len(text))
            is_spoken = any(map(str.isalnum, text))
            if not words or text[:1].isspace() or (language in _UNSPACED and is_spoken):
                words.append(Word(text.strip(), start, end, float(part["probability"])))
            else:  # punctuation, or what follows a hyphen or an apostrophe
                last = words[-1]
                words[-1] = last._replace(text=last.text + text.strip(), end=end if is_spoken else last.end)
        return [word for word in words if word.text]

    def _language_of(self, encoded: Any) -> str:
        if not self._model.model.is_multilingual:
            if self._language not in (None, "en"):
                raise InputError(f"--language={self._language}, but '{self.name}' knows only English")
            return "en"
        if self._language:
            return self._language
        token, probability = self._model.model.detect_language(encoded)[0][0]
        return token[2:-2] if probability > _SURE_OF_LANGUAGE else "en"

    def _search(self, encoded: Any, tokenizer: Any, seconds: float) -> list[int]:
        """Where Whisper samples its way out of a loop, we forbid repeats, so that all runs agree."""
        for no_repeat_ngram_size in 0, 3:
            (result,) = self._model.model.generate(
                encoded,
                [[*tokenizer.sot_sequence, tokenizer.no_timestamps]],
                beam_size=1,
                max_length=min(2 * round(_TOKENS_A_SECOND * (seconds + 2)), _LONGEST_TEXT),
                no_repeat_ngram_size=no_repeat_ngram_size,
                return_scores=True,
                return_no_speech_prob=True,
            )
            tokens = [token for token in result.sequences_ids[0] if token < tokenizer.eot]
            text = tokenizer.decode(tokens).encode()
            if len(text) <= _LOOP_COMPRESSION * len(zlib.compress(text)):
                break
        return [] if result.no_speech_prob > _NO_SPEECH and result.scores[0] < _LOW_LOG_PROB else tokens


def windows(samples: Floats) -> list[tuple[int, int]]:
    """Spans of at most 30 s. Each cut is in the quietest 0.3 s of a window's last third, and leaves 5 s."""
    spans, start, pause = [], 0, 30
    while len(samples) - start > _WINDOW_FRAMES * _HOP:
        first = _WINDOW_FRAMES * 2 // 3
        last = min(_WINDOW_FRAMES, (len(samples) - start - 5 * _RATE) // _HOP)
        frames = samples[start + first * _HOP : start + last * _HOP].reshape(-1, _HOP)
        energy = np.convolve(np.square(frames).sum(axis=1), np.ones(pause), "valid")
        end = start + (first + int(energy.argmin()) + pause // 2) * _HOP
        spans.append((start, end))
        start = end
    return [*spans, (start, len(samples))]

"""What every builder does with utterances on their way to a data directory."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.io.kaldi.data_dir import Utterance
from kaldi_plugins.io.text import write_lines


def audio_of(utterance: Utterance) -> Waveform:
    return utterance.audio if isinstance(utterance.audio, Waveform) else read_audio(utterance.audio)


def under_condition(utterance: Utterance, condition: str) -> Utterance:
    """The utterance as one of many versions that share a data directory.

    A hyphen sorts before letters, digits and ``_``, so keys still sort as their speakers do.
    """
    key, speaker = f"{condition}-{utterance.key}", f"{condition}-{utterance.speaker}"
    return replace(utterance, key=key, speaker=speaker, condition=condition)


def write_lexicon(data_dir: Path, entries: Iterable[tuple[str, Sequence[str]]]) -> None:
    (data_dir / "dict").mkdir(parents=True, exist_ok=True)
    lines = {" ".join([word, *units]) for word, units in entries}
    write_lines(data_dir / "dict" / "lexicon.txt", sorted(lines))

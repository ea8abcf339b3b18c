"""Transcripts in the formats of other programs."""

import html
import json
from collections.abc import Callable, Iterator
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.nist.ctm import CtmWord
from kaldi_plugins.io.nist.timed import RttmTurn, rttm_lines
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import write_lines
from kaldi_plugins.io.timed_text import Interval, cue_times, textgrid_lines
from kaldi_plugins.workflows.transcribe.subtitles import cues
from kaldi_plugins.workflows.transcribe.transcript import Transcript

ENDINGS = {"srt": ".srt", "vtt": ".vtt", "json": ".json", "textgrid": ".TextGrid"}
"""Of the formats that hold only one recording."""

# SubRip has no escapes, so what would start a tag or a line of times gets a look-alike.
_SRT_MARKUP = str.maketrans({"<": "\u2039", ">": "\u203a", "{": "(", "}": ")"})


def write_transcript(path: FileName, transcript: Transcript, file_format: str | None = None) -> None:
    """As ``txt`` (by turn), ``text``, ``ctm``, ``rttm``, ``srt``, ``vtt``, ``json`` or ``textgrid``.

    By default the file's ending says which.
    """
    if (name := file_format or Path(path).suffix[1:].lower()) not in WRITERS:
        raise InputError(f"there is no format '{name}' for {path}; give one of {', '.join(WRITERS)}")
    write_lines(path, WRITERS[name](transcript))


def _by_turn(transcript: Transcript) -> Iterator[str]:
    for turn in transcript.turns:
        yield f"{transcript.recording} {turn.start:9.2f} {turn.end:9.2f}  {turn.speaker}: {turn.text}"


def _text(transcript: Transcript) -> Iterator[str]:
    yield f"{transcript.recording} {transcript.text}".rstrip()


def _ctm(transcript: Transcript) -> Iterator[str]:
    for turn in sorted(transcript.turns, key=lambda turn: turn.channel):
        for text, start, end, confidence in turn.words:
            yield CtmWord(
                transcript.recording, str(turn.channel + 1), start, end - start, text, confidence
            ).line()


def _rttm(transcript: Transcript) -> Iterator[str]:
    key = transcript.recording
    return rttm_lines(RttmTurn(key, str(t.channel + 1), t.start, t.end, t.speaker) for t in transcript.turns)


def _srt(transcript: Transcript) -> Iterator[str]:
    for number, cue in enumerate(cues(transcript, labelled=True), 1):
        text = "\n".join(cue.lines).translate(_SRT_MARKUP)
        yield f"{number}\n{cue_times(cue.start, cue.end)}\n{text}\n"


def _vtt(transcript: Transcript) -> Iterator[str]:
    yield "WEBVTT\n"
    for cue in cues(transcript, labelled=False):
        speaker, text = (html.escape(each, quote=False) for each in (cue.speaker, "\n".join(cue.lines)))
        yield f"{cue_times(cue.start, cue.end, '.')}\n<v {speaker}>{text}\n"


def _json(transcript: Transcript) -> Iterator[str]:
    turns = [
        {
            **{name: getattr(turn, name) for name in ("speaker", "channel", "start", "end", "text")},
            "words": [word._asdict() for word in turn.words],
        }
        for turn in transcript.turns
    ]
    head = {
        name: getattr(transcript, name) for name in ("recording", "duration", "speakers", "has_word_times")
    }
    yield json.dumps({**head, "turns": turns}, ensure_ascii=False, indent=1)


def _textgrid(transcript: Transcript) -> Iterator[str]:
    """Two tiers for each speaker: the turns, and the words."""
    tiers: dict[str, list[Interval]] = {}
    for turn in transcript.turns:
        tiers.setdefault(turn.speaker, []).append((turn.start, turn.end, turn.text))
        tiers.setdefault(f"{turn.speaker}-words", []).extend((w.start, w.end, w.text) for w in turn.words)
    # Praat refuses a grid without a tier, or of no length.
    duration = max([transcript.duration, 0.001, *(turn.end for turn in transcript.turns)])
    return textgrid_lines(duration, tiers or {"speaker1": []})


WRITERS: dict[str, Callable[[Transcript], Iterator[str]]] = {
    "txt": _by_turn,
    "text": _text,
    "ctm": _ctm,
    "rttm": _rttm,
    "srt": _srt,
    "vtt": _vtt,
    "json": _json,
    "textgrid": _textgrid,
}

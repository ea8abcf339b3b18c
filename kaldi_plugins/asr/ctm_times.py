"""From the frames of an utterance to the file, channel and seconds of a CTM, as Kaldi's convert_ctm.pl."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

from kaldi_plugins.asr.word_times import WordSpan
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.kaldi.segments import Segment, read_segments
from kaldi_plugins.io.nist.ctm import CtmWord
from kaldi_plugins.io.text import read_keyed_lines
from kaldi_plugins.options import Options, option


@dataclass(frozen=True, kw_only=True)
class TimeOptions(Options):
    frame_shift: float = option(10.0, "Frame shift of the features, in milliseconds", low=0.001)
    segments: str | None = option(None, "Kaldi segments file, to give times within the recordings")
    reco2file_and_channel: str | None = option(
        None, "The file and channel that the CTM gives for a recording; by default the list beside --segments"
    )


class Timeline:
    """Places the words of utterances in their recordings."""

    def __init__(self, options: TimeOptions, subsampling: int = 1) -> None:
        self._options, self._shift = options, subsampling * options.frame_shift / 1000
        self._segments = {s.key: s for s in read_segments(options.segments)} if options.segments else None
        self._list = options.reco2file_and_channel
        if self._list is None and options.segments and os.path.isfile(options.segments):
            beside = os.path.join(os.path.dirname(options.segments), "reco2file_and_channel")
            self._list = beside if os.path.exists(beside) else None
        self._tracks = {}
        for recording, line in read_keyed_lines(self._list) if self._list else ():
            if len(fields := line.fields()) != 2:
                raise InputError(f"{line.place}: expected 'recording file channel'")
            self._tracks[recording] = fields

    def place(self, key: str, spans: Iterable[WordSpan]) -> list[CtmWord]:
        segment = Segment(key, key, 0, -1) if self._segments is None else self._segments.get(key)
        if segment is None:
            raise InputError(f"{self._options.segments} has no segment '{key}'")
        if self._list and segment.recording not in self._tracks:
            raise InputError(f"{self._list} has no recording '{segment.recording}'")
        file, channel = self._tracks.get(segment.recording) or (segment.recording, (segment.channel or 0) + 1)
        return [
            CtmWord(
                file, str(channel), segment.start + start * self._shift, (end - start) * self._shift, word
            )
            for word, start, end in spans
        ]

    def seconds_missed(self, key: str, frames: int) -> float:
        """How much longer an utterance's segment is than its frames; 0 if that is not known."""
        segment = (self._segments or {}).get(key)
        return segment.end - segment.start - frames * self._shift if segment and segment.end > 0 else 0


def in_time_order(words: Iterable[CtmWord]) -> list[CtmWord]:
    """As sclite wants them."""
    return sorted(words, key=lambda word: (word.recording, word.channel, word.start))

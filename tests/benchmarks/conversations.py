"""The development set of diarisation: one real meeting, and conversations assembled from real speech.

The shipped embedding has heard none of these speakers.
"""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from kaldi_plugins.augment.training_channels import random_telephone
from kaldi_plugins.corpora.segmenter_audio import load_mono, unheard_readers
from kaldi_plugins.corpora.sources import audio_files
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io.nist.timed import read_rttm
from kaldi_plugins.segment.neural.features import RATE

from real_recordings import grouped, in_room, loud_spans


class Conversation(NamedTuple):
    samples: np.ndarray
    turns: list
    """Start, end and speaker."""

    @property
    def seconds(self):
        return len(self.samples) / RATE

    @property
    def speakers(self):
        return len({name for _, _, name in self.turns})

    @property
    def changes(self):
        """From the end of one speaker to the start of the next. A turn wholly within another is none."""
        changes, (_, until, speaker) = [], self.turns[0]
        for start, end, name in self.turns[1:]:
            if end > until:
                changes += [tuple(sorted((until, start)))] * (name != speaker)
                until, speaker = end, name
        return changes

    def part(self, start, end):
        turns = [(max(a, start) - start, min(b, end) - start, who) for a, b, who in self.turns]
        return Conversation(self.samples[start * RATE : end * RATE], [t for t in turns if t[1] > t[0]])


def conversations():
    """The items of each row of the table."""
    random = np.random.default_rng(0)
    (path,) = audio_files("meeting")
    turns = sorted((turn.start, turn.end, turn.name) for turn in read_rttm(path.with_name("ES2002a.rttm")))
    meeting = Conversation(load_mono(path, None), turns).part(0, 420)
    rooms = [load_mono(path, 1) for path in audio_files("rooms")[6::2]]
    spellers = _clips(grouped(audio_files("an4/wav/an4test_clstk"), lambda path: path.parent.name))
    women, men = ([name for name in spellers if name[0] == sex] for sex in "fm")
    groups = [women[:2], women[1:], men[:2], men[2:4], men[4:], [women[0], men[1], men[3], men[5]]]
    readers = _clips({path.stem: [path] for path in unheard_readers()})
    lines = grouped(audio_files("dev-speech/dialogue"), lambda path: path.stem.split("-")[1])
    actors = _clips({name: lines[name][::5] for name in "mv"})
    chapters = _clips(
        {k: v[:7] for k, v in grouped(audio_files("librispeech/chapters"), lambda p: p.parent.name).items()}
    )
    show = [(name, clip) for name, clips in spellers.items() for clip in clips]
    talkers = {name: _only(meeting, name).samples for name in ("FEE005", "MEE006", "MEE008")}

    def talk(speakers, names, seconds, room=None):
        return _quick_turns({name: speakers[name] for name in names}, seconds, room, random)

    def call(names):
        starts = {name: random.integers(max(len(talkers[name]) - 25 * RATE, 1)) for name in names}
        mixed = talk({name: [talkers[name][at : at + 25 * RATE]] for name, at in starts.items()}, names, 30)
        return mixed._replace(samples=random_telephone(mixed.samples, random))

    def alone(speakers, names, seconds):
        return [_joined([(name, clip) for clip in speakers[name]]).part(0, seconds) for name in names]

    return {
        "Real meeting": [meeting],
        "The meeting at 8 kHz": [
            meeting._replace(samples=resample(resample(meeting.samples, RATE, 8000), 8000, RATE))
        ],
        "The meeting in a room": [meeting._replace(samples=in_room(meeting.samples, rooms[0]))],
        "The meeting, a minute at a time": [meeting.part(at, at + 60) for at in range(60, 420, 60)],
        "Show of ten speakers": [_joined([show[index] for index in random.permutation(len(show))])],
        "Quick turns, one microphone": [talk(spellers, names, 45) for names in groups],
        "Quick turns in a room": [
            *(talk(readers, list(readers)[at::5], 45, rooms[at]) for at in range(5)),
            talk(chapters, chapters, 60, rooms[5]),
        ],
        "Quick turns of two actors": [talk(actors, "mv", 30), talk(actors, "mv", 120)],
        "Half-minute calls in the meeting's voices": [call(pair) for pair in 3 * [*combinations(talkers, 2)]],
        "One speaker": [
            *alone(chapters, chapters, 90),
            *alone(actors, "mv", 90),
            *alone(spellers, [women[0], *men[:2]], 30),
            *alone(readers, list(readers)[:4], 15),
            *(_only(meeting, name) for name in ("FEE005", "MEE008")),
        ],
    }


def _clips(paths):
    return {name: [*map(load_mono, own)] for name, own in paths.items()}


def _joined(clips):
    turns, time = [], 0
    for name, clip in clips:
        turns += [(time + start, time + end, name) for start, end in loud_spans(clip)]
        time += len(clip) / RATE
    return Conversation(np.concatenate([clip for _, clip in clips]), turns)


def _only(conversation, speaker):
    """What one speaker says while nobody else does."""
    heard = defaultdict(lambda: np.zeros(len(conversation.samples), bool))
    for start, end, name in conversation.turns:
        heard[name == speaker][round(start * RATE) : round(end * RATE)] = True
    samples = conversation.samples[heard[True] & ~heard[False]]
    return Conversation(samples, [(0, len(samples) / RATE, speaker)])


def _quick_turns(speakers, seconds, room, random):
    """Turns of mostly 1 to 5 s that may overlap, and backchannels, all through one room if there is one."""
    left = {}
    for name, clips in speakers.items():
        parts = [
            clips[i][round(a * RATE) : round(b * RATE)]
            for i in random.permutation(len(clips))
            for a, b in loud_spans(clips[i])
        ]
        speech = np.concatenate(parts)
        left[name] = speech * (1500 / speech.std())
    samples, turns, time, last = np.zeros((seconds + 12) * RATE), [], 0.5, None

    def say(name, start, length):
        part, left[name] = np.split(left[name], [round(length * RATE)])
        samples[round(start * RATE) :][: len(part)] += part
        turns.append((start, start + len(part) / RATE, name))
        return turns[-1][1]

    while time < seconds and (others := [name for name in left if name != last and len(left[name]) > RATE]):
        listener, last = last, others[random.integers(len(others))]
        end = say(last, time, min(random.lognormal(0.9, 0.6), 10))
        if listener and len(left[listener]) > RATE and end - time > 3 and random.random() < 0.5:
            say(listener, random.uniform(time + 1, end - 1.5), 0.4)
        time = end + random.uniform(-0.2, 0.5)
    samples = samples[: round((time + 0.5) * RATE)]
    samples = samples if room is None else in_room(samples, room)
    return Conversation(np.float32(samples + random.normal(0, 20, len(samples))), sorted(turns))

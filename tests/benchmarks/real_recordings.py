"""The segmenter's development set: real recordings of which the shipped model has heard no speaker or track.

Music and noise count throughout. Speech is marked by its level in the clean clip, and pauses under 2 s count.
"""

from collections import defaultdict
from itertools import cycle
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, fftconvolve, sosfilt

from kaldi_plugins.corpora.segmenter_audio import (
    is_kept_for_measuring,
    load_mono,
    sung_lines,
    unheard_readers,
)
from kaldi_plugins.corpora.sources import audio_files
from kaldi_plugins.segment.neural.features import RATE

STEP = RATE // 100
SHORTEST_PAUSE = 2.0
# Somebody talks or sings in these tracks.
WITH_WORDS = ("track2", "track29", "track30", "track31")
# By their names, these effects are words, cries or tunes.
NOT_NOISE = ("prince", "cultist", "fairy", "gardener", "necromanc", "rosebeauty", "vizier", "tada", "levelup")


class Item(NamedTuple):
    samples: np.ndarray
    spans: list
    """The seconds that count."""
    changes: tuple = ()
    """From the end of one speaker to the start of the next, in seconds."""


def development_set():
    """The items of each row of the table."""
    random = np.random.default_rng(0)
    actors = grouped(audio_files("dev-speech/dialogue"), lambda path: path.stem.split("-")[1])
    words = grouped(audio_files("dev-speech/words"), lambda path: path.parent.name)
    at_home = [path for path in audio_files("home-speech") if is_kept_for_measuring(path)]
    readers = grouped(audio_files("librispeech/chapters"), lambda path: path.parent.name)
    spellers = grouped(audio_files("an4/wav/an4test_clstk"), lambda path: path.parent.name)
    music = [load_mono(path, 30) for path in audio_files("dev-music") if path.stem not in WITH_WORDS]
    ambience = [load_mono(path, 30) for path in audio_files("dev-noise/ambience")]
    effects = [load_mono(path) for path in audio_files("dev-noise/effects") if _is_noise(path)]
    rooms = [load_mono(path, 1) for path in audio_files("rooms")]

    def some(paths, count):
        return [load_mono(paths[index]) for index in random.permutation(len(paths))[:count]]

    short = [clip for paths in [*actors.values(), *words.values()] for clip in some(paths, 8)]
    short += some(at_home, 30)
    long = [
        np.concatenate(some(paths, count))
        for paths, count in [*((each, 2) for each in readers.values()), (actors["m"], 8), (actors["v"], 8)]
        * 3
    ]
    long += [np.concatenate(some(paths, 15)) for paths in words.values()][::4]
    scenes = grouped(audio_files("dev-speech/dialogue"), lambda path: path.parent.parent.name)
    return {
        "Kept: short clips": [*map(_spoken, short)],
        "Kept: long clips": [*map(_spoken, long)],
        "Kept: speech in rooms and noise": [
            _spoken(clip, _mixed(in_room(clip, room), noise, 5))
            for clip, room, noise in zip(long, rooms, cycle(ambience))
        ],
        "Kept: speech over music 5 dB down": [
            _spoken(clip, _mixed(clip, track, 5)) for clip, track in zip(long, cycle(music[::2]))
        ],
        "Kept: speech over music as loud": [
            _spoken(clip, _mixed(clip, track, 0)) for clip, track in zip(long, cycle(music[1::2]))
        ],
        "Dropped: music": [*map(_whole, music)],
        "Dropped: sung lines": [
            Item(load_mono(path, 90), [(a, min(b, 90)) for a, b in sung_lines(path) if a < 90])
            for path in audio_files("dev-songs")
        ],
        "Dropped: ambient noise": [*map(_whole, ambience)],
        "Dropped: sound effects": [_whole(np.concatenate(effects[start::6])) for start in range(6)],
        "Dropped: empty rooms": [_empty_room(room, ambience, effects, random) for room in rooms[::3]],
        "Changes: two actors": [
            _turns([some(own, 99) for own in grouped(paths, lambda p: p.stem.split("-")[1]).values()], random)
            for paths in [paths for paths in scenes.values() if len(paths) > 14][:10]
        ],
        "Changes: ten speakers, one microphone": [
            _turns([some(paths, 13) for paths in spellers.values()], random, 240)
        ],
        "Changes: 21 readers": [
            _turns([[load_mono(path, random.uniform(4, 15))] for path in unheard_readers()], random, 300)
            for _ in range(2)
        ],
        "Changes: readers and actors in a room": [
            _turns(
                [some(paths, 12) for paths in [*readers.values(), actors["m"], actors["v"]]],
                random,
                room=room,
            )
            for room in rooms[1::7]
        ],
        "Kept: words alone between pauses": [_alone(some(paths, 10), random) for paths in words.values()],
        "Dropped: effects alone between pauses": [_alone(effects[start::4], random) for start in range(4)],
    }


def closed(spans, shortest=SHORTEST_PAUSE):
    """With the pauses under ``shortest`` seconds filled."""
    joined = []
    for start, end in spans:
        if joined and start - joined[-1][1] < shortest:
            start = joined.pop()[0]
        joined.append((start, end))
    return joined


def grouped(paths, name_of):
    groups = defaultdict(list)
    for path in paths:
        groups[name_of(path)].append(path)
    return groups


def _is_noise(path):
    return not any(word in path.stem for word in NOT_NOISE)


def loud_spans(clean):
    clean = sosfilt(butter(6, 200, "high", fs=RATE, output="sos"), clean)
    levels = 10 * np.log10(clean[: len(clean) // STEP * STEP].reshape(-1, STEP).var(axis=1) + 1e-6)
    floor, peak = np.percentile(levels, [10, 98])
    loud = np.flatnonzero(levels > min(max(peak - 25, floor + 12), peak - 6))
    return closed((step / 100, (step + 1) / 100) for step in loud)


def _spoken(clean, heard=None):
    return Item(clean if heard is None else heard, loud_spans(clean))


def _whole(samples):
    return Item(samples, [(0, len(samples) / RATE)])


def _mixed(speech, other, decibels_down):
    other = np.resize(other, len(speech))
    return (speech + other * speech.std() / other.std() * 10 ** (-decibels_down / 20)) / 2


def in_room(samples, response):
    response = response[np.abs(response).argmax() :]
    heard = fftconvolve(samples, response)[: len(samples)]
    return heard * samples.std() / heard.std()


def _empty_room(response, ambience, effects, random):
    """Faint sounds from outside, and a knock now and then. It stands in for a recording of such a room."""
    outside = np.resize(ambience[random.integers(len(ambience))], 30 * RATE)
    samples = outside / outside.std() * 15
    for start in random.integers(len(samples), size=6):
        knock = effects[random.integers(len(effects))][: min(RATE // 3, len(samples) - start)]
        samples[start : start + len(knock)] += knock / np.abs(knock).max() * 400
    return _whole(np.rint(in_room(samples, response) + random.normal(0, 2, len(samples))))


def _alone(clips, random):
    """Each has 4 s of hiss on either side, 40 dB down."""
    parts, spans = [pause := np.zeros(4 * RATE)], []
    for clip in clips:
        time = sum(map(len, parts)) / RATE
        spans += [(time + start, time + end) for start, end in loud_spans(clip)]
        parts += [clip / clip.std() * 1500, pause]
    samples = np.concatenate(parts)
    return Item(samples + random.normal(0, 15, len(samples)), spans)


def _turns(speakers, random, seconds=70, room=None):
    """Turns of 2 to 15 s, at one level. The pauses between turns are like those within them."""
    left, parts, changes, time, last = [list(clips) for clips in speakers], [], [], 0.0, None
    while time < seconds and (others := [i for i, clips in enumerate(left) if clips and i != last]):
        last, end = random.choice(others), time + random.uniform(2, 12)
        is_first = True
        while left[last] and time < end:
            clip = left[last].pop()
            spans, gap = loud_spans(clip), random.uniform(0, 0.5)
            clip = clip[round(spans[0][0] * RATE) : round(spans[-1][1] * RATE)][: 15 * RATE]
            if is_first and parts:
                changes.append((time, time + gap))
            parts += [np.zeros(round(gap * RATE)), clip / clip.std() * 1500]
            time, is_first = sum(map(len, parts)) / RATE, False
    samples = np.concatenate(parts)
    samples = samples if room is None else in_room(samples, room)
    return Item(samples + random.normal(0, 10, len(samples)), [(0, time)], tuple(changes))

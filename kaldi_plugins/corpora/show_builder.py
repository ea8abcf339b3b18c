"""Radio shows, assembled from read utterances, music and noise."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.channels import equalise, telephone
from kaldi_plugins.augment.draws import any_of, seeded
from kaldi_plugins.augment.levels import active_level, amplitude, at_level, without_clipping
from kaldi_plugins.augment.noise import random_excerpt
from kaldi_plugins.augment.rooms import polack_rir, reverberate
from kaldi_plugins.corpora.joins import CleanJoins, HardJoins
from kaldi_plugins.corpora.shows import Show, Turn
from kaldi_plugins.corpora.speech import audio_of
from kaldi_plugins.corpora.studio import draw_level, noise_floor
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.kaldi.data_dir import Utterance
from kaldi_plugins.io.nist.labels import Label

RATE = 16000


class Condition(NamedTuple):
    sex: str
    channel: str
    background: str


# Seconds in five Marketplace shows, from the thesis's Appendix A. Rare classes are added to their neighbours.
MARKETPLACE_SECONDS = {
    Condition("M", "clear", "-"): 2841,
    Condition("M", "clear", "noise"): 110,
    Condition("M", "clear", "music"): 808,
    Condition("M", "distorted", "-"): 816,
    Condition("M", "distorted", "noise"): 217,
    Condition("M", "distorted", "music"): 71,
    Condition("M", "telephone", "-"): 852,
    Condition("M", "telephone", "noise"): 76,
    Condition("F", "clear", "-"): 829,
    Condition("F", "clear", "noise"): 346,
    Condition("F", "clear", "music"): 545,
    Condition("F", "distorted", "-"): 427,
    Condition("F", "distorted", "noise"): 103,
    Condition("F", "telephone", "-"): 33,
    Condition("-", "clear", "music"): 497,
    Condition("-", "clear", "noise"): 34,
}
_TURN_SECONDS = 16.0
_INTERLUDE_SECONDS = 6.5
_LABEL_STEP = RATE // 100
# In dB below the speech.
_BED_DB = (10, 20)
_NOISE_DB = (8, 20)
_INTERLUDE_DB = (0, 6)


@dataclass(frozen=True)
class Material:
    """What the shows of one set are made of, all at RATE."""

    utterances: Sequence[Utterance]
    music: Sequence[Floats]
    noise: Sequence[Floats]


class _Voice(NamedTuple):
    """A speaker in one place."""

    speaker: str
    level: float
    seed: int


class _Segment(NamedTuple):
    condition: Condition
    voice: _Voice
    words: list[str]
    samples: Floats
    start: int


def build_show(
    key: str, material: Material, seconds: float, *, pace: float = 1.0, hard: bool = False
) -> Show:
    """A show of about that length, which its key decides. ``pace`` divides the length of its turns."""
    random = seeded("show", key)
    cast = _Cast(material.utterances, random)
    joins = HardJoins(RATE, seeded("joins", key)) if hard else CleanJoins(RATE)
    segments: list[_Segment] = []
    edges, length = [], 0
    for condition, end in _running_order(seconds, pace, random):
        before = segments[-1] if segments else None
        if before and _only_music_changes(before.condition, condition):
            voice = before.voice
        else:
            speaker = "nobody" if condition.sex == "-" else cast.next_speaker(condition.sex)
            voice = _Voice(speaker, draw_level(random), int(random.integers(1 << 32)))
        words: list[str] = []
        overlap = 0
        if condition.sex == "-":
            samples = np.zeros(max(round(end * RATE) - length, 3 * RATE), np.float32)
        else:
            words, samples = cast.speak(voice.speaker, round(end * RATE) - length)
            samples = joins.trim(samples)
            if before and before.words and before.voice.speaker != voice.speaker:
                overlap = min(joins.overlap(), len(samples) // 2, len(before.samples) // 2)
        samples = _transmit(samples, condition, voice, material)
        segments.append(_Segment(condition, voice, words, samples, length - overlap))
        edges.append(length - overlap // 2)
        length += len(samples) - overlap
    edges.append(length)

    mixed = np.zeros(length, np.result_type(*(segment.samples for segment in segments)))
    for segment in segments:
        mixed[segment.start : segment.start + len(segment.samples)] += segment.samples
    gains = _add_music(mixed, segments, edges, material.music, joins, random)
    turns = []
    labels: list[Label] = []
    for segment, start, stop in zip(segments, edges, edges[1:], strict=False):
        turns.append(Turn(start / RATE, stop / RATE, segment.voice.speaker, segment.words))
        labels += _labels(segment, start, stop, gains if hard else None)
    return Show(key, Waveform(without_clipping(mixed), RATE), turns, labels, [(0, len(mixed) / RATE)])


def _labels(segment: _Segment, start: int, stop: int, music: Floats | None) -> Iterator[Label]:
    """With the ``music``'s gain at each sample, a fade counts while it is as loud as the softest bed."""
    sex, channel, background = segment.condition
    sounds = () if background == "-" else (background,)
    if music is None or background == "music":
        yield Label(start / RATE, stop / RATE, sex, channel, sounds)
        return
    heard = music[start:stop:_LABEL_STEP] > amplitude(segment.voice.level - _BED_DB[1])
    changes = start + _LABEL_STEP * (np.flatnonzero(np.diff(heard)) + 1)
    for first, last in itertools.pairwise([start, *changes[changes < stop - _LABEL_STEP].tolist(), stop]):
        under = ("music",) if heard[(first - start) // _LABEL_STEP] else ()
        yield Label(first / RATE, last / RATE, sex, channel, (*under, *sounds))


def _running_order(
    seconds: float, pace: float, random: np.random.Generator
) -> Iterator[tuple[Condition, float]]:
    """Conditions in Marketplace's shares and in random order, each with the time that it is due to end."""
    conditions = list(MARKETPLACE_SECONDS)
    typical = np.array([_INTERLUDE_SECONDS if c.sex == "-" else _TURN_SECONDS / pace for c in conditions])
    wanted = np.array(list(MARKETPLACE_SECONDS.values())) * seconds / sum(MARKETPLACE_SECONDS.values())
    # Rounding the running sum gives a rare condition its share of the shows.
    counts = np.diff(np.floor(np.cumsum(wanted / typical) + random.random()), prepend=0).astype(int)
    order = random.permutation(np.repeat(np.arange(len(conditions)), counts))
    ends = np.cumsum(typical[order] * random.uniform(0.5, 1.5, len(order)))
    return zip((conditions[index] for index in order), ends * seconds / ends[-1], strict=True)


def _only_music_changes(before: Condition, after: Condition) -> bool:
    """If so, the speaker goes on while the music fades in or out."""
    return before[:2] == after[:2] and {before.background, after.background} == {"-", "music"}


class _Cast:
    """Speakers of a sex take turns, and each goes through all their utterances before repeating one."""

    def __init__(self, utterances: Sequence[Utterance], random: np.random.Generator) -> None:
        scripts = defaultdict(list)
        for index in random.permutation(len(utterances)):
            scripts[utterances[index].speaker].append(utterances[index])
        self._scripts = {speaker: itertools.cycle(script) for speaker, script in scripts.items()}
        self._speakers = {
            sex: itertools.cycle([name for name, script in scripts.items() if script[0].sex == sex.lower()])
            for sex in "MF"
        }

    def next_speaker(self, sex: str) -> str:
        return next(self._speakers[sex])

    def speak(self, speaker: str, length: int) -> tuple[list[str], Floats]:
        """One utterance or more, until there are ``length`` samples."""
        words: list[str] = []
        takes: list[Floats] = []
        while not takes or sum(map(len, takes)) < length:
            utterance = next(self._scripts[speaker])
            samples = audio_of(utterance).samples
            words += utterance.words
            takes.append(samples - samples.mean())
        return words, np.concatenate(takes)


def _transmit(speech: Floats, condition: Condition, voice: _Voice, material: Material) -> Floats:
    """The speech with the noise of its place, through its channel, over the studio's own floor."""
    random = np.random.default_rng(voice.seed)
    floor = noise_floor(len(speech), voice.level, seeded("floor", voice.seed))
    if condition.channel == "distorted":
        speech = _distort(speech, random)
    if condition.sex != "-":
        speech = speech * amplitude(voice.level - active_level(speech, RATE))
    if condition.background == "noise":
        noise = random_excerpt(any_of(material.noise, random), len(speech), random)
        below = random.uniform(*(_INTERLUDE_DB if condition.sex == "-" else _NOISE_DB))
        speech = speech + at_level(noise, voice.level - below)
    if condition.channel == "telephone":
        speech = telephone(speech, RATE, handset=random.random() < 0.5)
        speech = speech * amplitude(voice.level - active_level(speech, RATE))
    return speech + floor


def _distort(speech: Floats, random: np.random.Generator) -> Floats:
    """A room, a microphone with an uneven response, and an overdriven amplifier."""
    room = polack_rir(random.uniform(0.25, 0.6), random.uniform(2, 10), RATE, random)
    response = tuple((hz, random.uniform(-6, 6)) for hz in (100, 300, 700, 1500, 3000, 5000, 8000))
    speech = equalise(reverberate(speech, room), response, RATE)
    ceiling = random.uniform(3, 8) * speech.std()
    return ceiling * np.tanh(speech / ceiling)


def _add_music(
    mixed: Floats,
    segments: Sequence[_Segment],
    edges: Sequence[int],
    tracks: Sequence[Floats],
    joins: CleanJoins,
    random: np.random.Generator,
) -> Floats:
    """One piece plays through neighbouring segments, lower under speech. Returns its gain at each sample."""
    lengths, envelope = [0, *np.diff(edges).tolist(), 0], np.zeros(len(mixed), np.float32)
    for has_music, group in itertools.groupby(
        range(len(segments)), lambda index: segments[index].condition.background == "music"
    ):
        if not has_music:
            continue
        members = list(group)
        first, after = members[0], members[-1] + 1
        # The ends come first, since the place in the track is drawn by the length.
        rise = joins.fade(edges[first], (lengths[first], lengths[first + 1]), (0, 1))
        fall = joins.fade(edges[after], (lengths[after], lengths[after + 1]), (1, 0))
        start, stop = max(rise[0], 0), min(fall[1], len(mixed))
        bed = at_level(random_excerpt(any_of(tracks, random), stop - start, random), 0)
        gains = [
            amplitude(voice.level - random.uniform(*(_INTERLUDE_DB if condition.sex == "-" else _BED_DB)))
            for condition, voice, *_ in segments[first:after]
        ]
        between = [
            joins.fade(edges[index], (lengths[index], lengths[index + 1]), pair)
            for index, pair in zip(members[1:], itertools.pairwise(gains), strict=True)
        ]
        gain = np.interp(
            np.arange(start, stop), np.ravel([rise, *between, fall]), [0, *np.repeat(gains, 2), 0]
        )
        mixed[start:stop] += bed * gain
        envelope[start:stop] += gain
    return envelope

"""The tracks that a scene is mixed from: talk, song, music and noise, each at unit level."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from kaldi_plugins.arrays import Bools, Floats
from kaldi_plugins.augment.draws import any_of, log_uniform
from kaldi_plugins.augment.levels import amplitude, at_unit_level
from kaldi_plugins.augment.noise import excerpt
from kaldi_plugins.augment.training_channels import random_compression, random_telephone
from kaldi_plugins.segment.neural.features import FRAME_RATE, FRAME_SAMPLES, RATE
from kaldi_plugins.segment.training import vocoder
from kaldi_plugins.segment.training.effects import FRAMES, SAMPLES, Effects, source_frames
from kaldi_plugins.segment.training.material import Material, Talker, WeightedChoice, choice_among

_STEPS_A_FRAME = FRAME_SAMPLES // vocoder.STEP
_POOL_SIZE = 100


class Stem(NamedTuple):
    samples: Floats
    active: Floats
    """For each frame: 1 where it talks, sings or plays, 0 where not, NaN if that is not known."""
    is_narrow: bool = False


class Pool:
    """Making a stem costs more than learning from it, so each is heard a few times, from different starts."""

    def __init__(self, make: Callable[[], Stem], uses: float, random: np.random.Generator) -> None:
        self._make, self._uses, self._random = make, uses, random
        self._stems: list[Stem] = []

    def draw(self, *, renew: bool = True) -> Stem:
        random = self._random
        if len(self._stems) < 2 or (renew and random.random() * self._uses < 1):
            stem = self._make()
            self._stems = [stem, *self._stems[:_POOL_SIZE]]
        else:
            stem = any_of(self._stems, random)
        start = random.integers(FRAMES)
        return Stem(np.roll(stem.samples, start * FRAME_SAMPLES), np.roll(stem.active, start), stem.is_narrow)


class Stems:
    def __init__(self, material: Material, effects: Effects, random: np.random.Generator) -> None:
        self._material, self._effects, self._random = material, effects, random
        kinds = (material.readers, 5.5), (material.spellers, 1), (material.others, 2.5)
        talkers = [(talker, share / len(own)) for own, share in kinds for talker in own]
        self._talkers = WeightedChoice(
            [([*map(framed, talker.clips)], talker.is_narrow) for talker, _ in talkers],
            [weight * (3 if len(talker.clips) > 30 else 1) for talker, weight in talkers],
        )
        whole = [talker for talker in (*material.readers, *material.others) if _is_fit_to_sing(talker)]
        self._voices = [vocoder.analyse(talker.clips[0]) for talker in whole]
        self._music, self._noise = choice_among(material.music), choice_among(material.noise)
        self._songs = WeightedChoice(material.songs, np.sqrt([len(song.samples) for song in material.songs]))
        self.talk = Pool(self._make_talk, 3, random)
        self.singing = Pool(self._make_singing, 4, random)
        self.song = Pool(self._make_song, 3, random)
        self.music = Pool(self._make_music, 4, random)
        self.noise = Pool(self._make_noise, 4, random)
        self.events = Pool(self._make_events, 5, random)
        self.room_tone = Pool(self._make_room_tone, 20, random)
        self.thumps = Pool(self._make_thumps, 20, random)

    def _make_talk(self) -> Stem:
        random = self._random
        frames = source_frames(log_uniform(0.82, 1.22, random) if random.random() < 0.88 else 1.38)
        if random.random() < 0.25:
            (samples, active), is_narrow = self._vocoded(vocoder.speak, frames), False
        else:
            samples, active, is_narrow = self._turns(frames)
        samples = self._voice_effects(samples, in_room=0.5)
        if random.random() < 0.1:
            samples, is_narrow = random_telephone(samples, random), True
        return _voice_stem(samples, active, is_narrow)

    def _make_singing(self) -> Stem:
        samples, active = self._vocoded(vocoder.sing, source_frames(log_uniform(0.87, 1.2, self._random)))
        return _voice_stem(self._voice_effects(samples, in_room=0.6), active)

    def _make_song(self) -> Stem:
        song, frames = self._songs.draw(self._random), source_frames(log_uniform(0.72, 1.4, self._random))
        start = int(self._random.integers(max(len(song.samples) - frames * FRAME_SAMPLES, 1)))
        samples = excerpt(song.samples, start, frames * FRAME_SAMPLES)
        active = np.full(FRAMES, np.nan)
        if song.lines:
            times = (start / RATE + np.linspace(0, frames / FRAME_RATE, FRAMES))[:, None]
            begins, ends = np.transpose(song.lines)
            active = _bridged(((begins <= times) & (times < ends)).any(axis=1))
        return Stem(self._effects.reshape(samples, 4, in_room=0.15), active)

    def _make_music(self) -> Stem:
        samples = self._excerpt(self._music.draw(self._random), log_uniform(0.65, 1.55, self._random))
        samples = self._effects.reshape(samples, 4.5, in_room=0.15, tilt_db=self._random.uniform(-1, 3))
        return Stem(samples, _bridged(frame_levels(samples) > -25, 25))

    def _make_noise(self) -> Stem:
        random, in_room = self._random, 0.25
        if (choice := random.random()) < 0.11:
            crowd = range(random.integers(12, 28))
            voices = (self.talk.draw(renew=False).samples * amplitude(random.normal(0, 2)) for _ in crowd)
            samples, in_room = sum(voices, np.zeros(SAMPLES, np.float32)), 0.9
        elif choice < 0.23:
            samples, in_room = vocoder.cry(FRAMES * _STEPS_A_FRAME, random), 0.6
        else:
            samples = self._excerpt(self._noise.draw(random), log_uniform(0.55, 1.8, random))
        return Stem(self._effects.reshape(samples, 5, in_room, random.uniform(-1, 2)), np.ones(FRAMES))

    def _make_events(self) -> Stem:
        random = self._random
        samples = np.zeros(source_frames(log_uniform(0.6, 1.7, random)) * FRAME_SAMPLES, np.float32)
        sounds = [at_unit_level(any_of(self._material.events, random)) for _ in range(random.integers(1, 6))]
        for start in random.integers(len(samples), size=round(log_uniform(2, 40, random))):
            sound = any_of(sounds, random)[: len(samples) - start]
            samples[start : start + len(sound)] += sound * amplitude(random.normal(0, 6))
        return Stem(self._effects.reshape(samples, 5, in_room=0.6), np.ones(FRAMES))

    def _make_room_tone(self) -> Stem:
        random = self._random
        white = random.standard_normal(SAMPLES, np.float32)
        samples = self._effects.reshape(white, 4, in_room=0.3, tilt_db=random.uniform(-8, 0.5))
        if random.random() < 0.3:
            period = RATE // any_of((50, 60, 100, 120), random)
            hum = np.fft.irfft(
                random.normal(size=period // 2 + 1) * (np.arange(period // 2 + 1) + 1.0) ** -1.5
            )
            samples += np.resize(at_unit_level(hum - hum.mean()), SAMPLES) * amplitude(
                random.uniform(-15, 10)
            )
        return Stem(at_unit_level(samples), np.ones(FRAMES))

    def _make_thumps(self) -> Stem:
        """Wind, breath and handling on the microphone."""
        random = self._random
        gusts = np.exp(1.5 * np.interp(np.arange(SAMPLES) / 4000, np.arange(42), random.normal(size=42)))
        white = random.standard_normal(SAMPLES, np.float32) * gusts.astype(np.float32)
        return Stem(self._effects.reshape(white, 3, 0, tilt_db=random.uniform(-20, -10)), np.ones(FRAMES))

    def _turns(self, frames: int) -> tuple[Floats, Bools, bool]:
        """One or two talkers, in anything from single words to whole sentences, who may overlap."""
        random = self._random
        clips, is_narrow = self._talkers.draw(random)
        partner, is_alike = clips, random.random() < 0.4
        if is_alike and (other := self._talkers.draw(random))[1] == is_narrow:
            partner = other[0]
        samples, active = np.zeros((frames, FRAME_SAMPLES), np.float32), np.zeros(frames, bool)
        start, longest, is_halting = 0, log_uniform(1.5, 20, random), random.random() < 0.5
        while start < frames:
            own = clips if random.random() < 0.6 else partner
            rows, talks = any_of(own, random)
            count = (
                len(rows) if len(rows) < 4 * FRAME_RATE else round(random.uniform(0.3, longest) * FRAME_RATE)
            )
            count = min(count, len(rows), frames - start)
            first = random.integers(len(rows) - count + 1)
            samples[start : start + count] += rows[first : first + count] * amplitude(random.normal(0, 3.5))
            active[start : start + count] |= talks[first : first + count]
            gap = (
                random.uniform(0.3, 3) if is_halting and random.random() < 0.5 else random.uniform(-0.3, 0.3)
            )
            start += max(count + round(gap * FRAME_RATE), 3)
        return samples.ravel(), active, is_narrow

    def _vocoded(
        self, perform: Callable[[vocoder.Voice, int, np.random.Generator], tuple[Floats, Bools]], frames: int
    ) -> tuple[Floats, Bools]:
        samples, active = perform(any_of(self._voices, self._random), frames * _STEPS_A_FRAME, self._random)
        return samples, active[_STEPS_A_FRAME // 2 :: _STEPS_A_FRAME]

    def _voice_effects(self, samples: Floats, in_room: float) -> Floats:
        samples = self._effects.reshape(samples, 4, in_room, self._random.uniform(-2, 3.5))
        return random_compression(samples, self._random) if self._random.random() < 0.3 else samples

    def _excerpt(self, recording: Floats, speed: float) -> Floats:
        length = source_frames(speed) * FRAME_SAMPLES
        return excerpt(recording, int(self._random.integers(max(len(recording) - length, 1))), length)


def frame_levels(samples: Floats) -> Floats:
    rows = samples[: len(samples) // FRAME_SAMPLES * FRAME_SAMPLES].reshape(-1, FRAME_SAMPLES)
    return 10 * np.log10(rows.var(axis=1) + 1e-12)


def framed(clip: Floats) -> tuple[Floats, Bools]:
    """A clean clip as rows of a frame, with its speech at unit level, and which of them are speech."""
    levels = frame_levels(np.diff(clip, prepend=clip[:1]) + 0.1 * clip)
    floor, peak = np.sort(levels)[[len(levels) * 8 // 100, len(levels) * 97 // 100]]
    active = levels > min(max(peak - 30, floor + 9), peak - 8)
    rows = clip[: len(levels) * FRAME_SAMPLES].reshape(-1, FRAME_SAMPLES) - clip.mean()
    return rows / (rows[active].std() + 1e-3), active


def _is_fit_to_sing(talker: Talker) -> bool:
    return len(talker.clips) == 1 and len(talker.clips[0]) > 5 * RATE and not talker.is_narrow


def _voice_stem(samples: Floats, active: Bools, is_narrow: bool = False) -> Stem:
    active = active[np.arange(FRAMES) * len(active) // FRAMES]
    bridged = maximum_filter1d(_bridged(active), 3, mode="wrap")
    return Stem(samples * np.float32(np.sqrt(max(bridged.mean(), 0.05))), bridged, is_narrow)


def _bridged(active: Bools, frames: int = 13) -> Floats:
    """With its gaps of under ``frames`` filled."""
    spread = maximum_filter1d(active.astype(np.float32), frames, mode="wrap")
    return minimum_filter1d(spread, frames, mode="wrap")

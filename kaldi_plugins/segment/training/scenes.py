"""Ten seconds of made-up broadcast at a time, with what is heard in each frame."""

from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.levels import amplitude
from kaldi_plugins.augment.training_channels import random_telephone, random_transmission
from kaldi_plugins.segment.neural.features import FRAME_SAMPLES, HZ, spectra_of, tagger_features
from kaldi_plugins.segment.neural.tags import MUSIC, NUM_TAGS, SINGING, SPEECH, TELEPHONE
from kaldi_plugins.segment.training.effects import FRAMES, SAMPLES, Effects
from kaldi_plugins.segment.training.material import Material, WeightedChoice
from kaldi_plugins.segment.training.stems import Stem, Stems


class Scene(NamedTuple):
    rows: Floats
    """The samples, a frame to a row."""
    tags: Floats
    """(frames, tags): 1, 0, or NaN where either answer will do."""


class Scenes:
    def __init__(self, material: Material, random: np.random.Generator) -> None:
        self._random = random
        self._stems = Stems(material, Effects(random), random)
        self._kinds = WeightedChoice(
            [self._talk, self._talk_over_music, self._music, self._made_song, self._real_song, self._noise],
            [25, 27, 10, 14, 7, 17],
        )

    def draw(self) -> tuple[Floats, Floats]:
        """Features and tags."""
        random = self._random
        rows, tags = self._kinds.draw(random)()
        if random.random() < 0.35:
            later, cut = self._kinds.draw(random)(), random.integers(20, FRAMES - 20)
            rows[cut:], tags[cut:] = later.rows[cut:] * amplitude(random.normal(0, 7)), later.tags[cut:]
        samples = rows.ravel()
        if random.random() < 0.06:
            samples += self._stems.thumps.draw().samples * amplitude(random.uniform(-10, 20))
        if random.random() < 0.1:
            samples, tags[:, TELEPHONE] = random_telephone(samples, random), 1
        samples = samples * amplitude(random.uniform(30, 75))
        if random.random() < 0.3:
            samples = np.rint(samples)
        tags[tags[:, SPEECH] != 1, TELEPHONE] = np.nan
        return tagger_features(random_transmission(spectra_of(samples), HZ, random)), tags

    def _talk(self) -> Scene:
        random, stems, scene = self._random, self._stems, _empty()
        self._add_talk(scene)
        if random.random() < 0.85:
            _add(scene, stems.room_tone.draw(), -random.uniform(3, 50))
        if random.random() < 0.55:
            _add(scene, stems.noise.draw(), -random.triangular(-3, 8, 30))
        if random.random() < 0.25:
            _add(scene, stems.events.draw(), -random.uniform(0, 25))
        return scene

    def _talk_over_music(self) -> Scene:
        random, stems, scene = self._random, self._stems, _empty()
        self._add_talk(scene)
        level = -random.triangular(-8, 0, 24)
        if random.random() < 0.15:
            _add(scene, stems.song.draw(), min(level, 2))
            scene.tags[:, MUSIC], scene.tags[:, SINGING] = 1, np.nan
        else:
            self._add_music(scene, level)
            if random.random() < 0.06:
                _add(scene, stems.singing.draw(), min(level, -3))
                scene.tags[:, SINGING] = np.nan
        self._add_background(scene)
        return scene

    def _music(self) -> Scene:
        scene = _empty()
        self._add_music(scene, 0)
        if self._random.random() < 0.25:
            self._add_music(scene, self._random.uniform(-10, 0))
        self._add_background(scene)
        return scene

    def _made_song(self) -> Scene:
        scene, singer = _empty(), self._stems.singing.draw()
        scene.tags[:, SINGING] = _add(scene, singer, 0, self._presence(0.25))
        if self._random.random() < 0.88:
            self._add_music(scene, -self._random.triangular(-8, 1, 16))
        else:
            scene.tags[:, MUSIC] = np.nan
        self._add_background(scene)
        return scene

    def _real_song(self) -> Scene:
        scene = _empty()
        scene.tags[:, SINGING], scene.tags[:, MUSIC] = _add(scene, self._stems.song.draw(), 0), 1
        if self._random.random() < 0.3:
            self._add_music(scene, -self._random.uniform(3, 15))
        self._add_background(scene)
        return scene

    def _noise(self) -> Scene:
        random, stems, scene = self._random, self._stems, _empty()
        is_empty_room = random.random() < 0.27
        _add(scene, stems.room_tone.draw(), -random.uniform(0, 25 if is_empty_room else 50))
        for _ in range(0 if is_empty_room else 1 + (random.random() < 0.35)):
            _add(scene, stems.noise.draw(), random.normal(0, 4))
        if random.random() < (0.75 if is_empty_room else 0.3):
            _add(scene, stems.events.draw(), random.normal(-6, 7))
        return scene

    def _add_talk(self, scene: Scene) -> None:
        talk = self._stems.talk.draw()
        scene.tags[:, SPEECH] = _add(scene, talk, 0, self._presence(0.3))
        scene.tags[:, TELEPHONE] = talk.is_narrow

    def _add_music(self, scene: Scene, level: float) -> None:
        fade = np.ones(FRAMES)
        if self._random.random() < 0.2:
            knots = np.sort(self._random.uniform(0, FRAMES, 2))
            decibels = self._random.permutation([0, -self._random.uniform(6, 40)])
            fade = 10 ** (np.interp(np.arange(FRAMES), knots, decibels) / 20)
        plays = _add(scene, self._stems.music.draw(), level, fade) > 0
        is_plain = plays & (amplitude(level) * fade > amplitude(-20))
        scene.tags[:, MUSIC] = np.where(is_plain | (scene.tags[:, MUSIC] == 1), 1, np.nan)

    def _add_background(self, scene: Scene) -> None:
        if self._random.random() < 0.4:
            _add(scene, self._stems.room_tone.draw(), -self._random.uniform(15, 55))
        if self._random.random() < 0.12:
            _add(scene, self._stems.noise.draw(), -self._random.uniform(8, 30))

    def _presence(self, chance_of_a_gap: float) -> Floats:
        """A voice may enter or leave while its background goes on."""
        present = np.ones(FRAMES)
        if self._random.random() < chance_of_a_gap:
            present[: self._random.integers(40, FRAMES - 40)] = 0
        return np.roll(present, self._random.integers(FRAMES))


def _empty() -> Scene:
    return Scene(np.zeros(SAMPLES, np.float32).reshape(FRAMES, -1), np.zeros((FRAMES, NUM_TAGS), np.float32))


def _add(scene: Scene, stem: Stem, level: float, fade: Floats | None = None) -> Floats:
    """Mix the stem in, and tell in which frames it is active."""
    gains = amplitude(level) * (np.ones(FRAMES) if fade is None else fade)
    scene.rows[:] += stem.samples.reshape(FRAMES, FRAME_SAMPLES) * gains.astype(np.float32)[:, None]
    return stem.active * (gains > 0)

"""From the networks' outputs to pieces, on made-up outputs."""

from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kaldi_plugins.errors import InputError
from kaldi_plugins.segment import SegmentOptions
from kaldi_plugins.segment.neural import timeline as neural_timeline
from kaldi_plugins.segment.neural.features import (
    NUM_TAGGER_FEATURES,
    FeatureStream,
    spectra_of,
    tagger_features,
)
from kaldi_plugins.segment.neural.tags import decide

from cuts import assert_cuts_do_not_matter
from support import voiced_sound

TAGS = {"talk": [5, -5, -5, -5, 60], "music": [-5, 5, -5, -5, 60], "song": [-5, 5, 5, -5, 60]}
TAGS |= {"pause": [-5, -5, -5, -5, 20], "doubt": [-1.5, 5, -5, -5, 60]}
TAGS |= {"unsure": [1, 5, -5, -5, 60], "knock": [-4, -5, -5, -5, 60]}
TAGS |= {"word": [0.5, -5, -5, -5, 60], "faint word": [0.5, -5, -5, -5, 30]}


def rows_of(*parts):
    """Of parts (what, seconds) or (what, seconds, voice)."""
    rows = [[*TAGS[what], *np.eye(4)[voice[0] if voice else 0]] for what, _, *voice in parts]
    return np.repeat(np.float32(rows), [round(25 * part[1]) for part in parts], axis=0)


def timeline(rows, block=500, **options):
    blocks = np.split(rows, range(block, len(rows), block))
    found = neural_timeline.settled_segments(blocks, SegmentOptions(**options))
    return [(each.start / 25, each.stop / 25, each.name) for each in found]


@pytest.mark.parametrize("seed", range(10))
def test_the_decision_is_the_best_of_all_paths(seed):
    odds = np.random.default_rng(seed).normal(0, 2, 9)
    paths = np.array(list(product([0, 1], repeat=len(odds))))
    best = paths[(paths @ odds - 1.5 * np.abs(np.diff(paths)).sum(axis=1)).argmax()]
    np.testing.assert_array_equal(decide(odds, 1.5), best)


def test_short_pauses_are_closed_and_speech_is_padded():
    rows = rows_of(("music", 4), ("song", 4), ("talk", 3), ("pause", 1.6), ("talk", 3.4), ("pause", 4))
    assert timeline(rows, padding=0.4) == [
        (0, 4, "music"),
        (4, 7.6, "singing"),
        (7.6, 16.4, "speech"),
        (16.4, 20, "silence"),
    ]
    assert timeline(rows, padding=0, min_silence=1)[2:5] == [
        (8, 11, "speech"),
        (11, 12.6, "silence"),
        (12.6, 16, "speech"),
    ]


def test_the_bias_decides_what_is_in_doubt():
    rows = rows_of(("doubt", 10))
    assert timeline(rows) == [(0, 10, "music")]
    assert timeline(rows, speech_bias=3) == [(0, 10, "speech-over-music")]


def test_what_is_in_doubt_is_speech_amid_talk_and_not_amid_song():
    def kept_at_21(around):
        pieces = timeline(rows_of((around, 15), ("music", 4), ("unsure", 4), ("music", 4), (around, 15)))
        return next("speech" in name for start, end, name in pieces if start <= 21 < end)

    assert [kept_at_21(around) for around in ("talk", "music", "song")] == [True, True, False]


@pytest.mark.parametrize(("sound", "is_kept"), [("word", True), ("knock", False), ("faint word", False)])
def test_a_word_alone_is_kept_though_too_short_for_the_search(sound, is_kept):
    rows = rows_of(("pause", 4), (sound, 0.28), ("pause", 4))
    assert ("speech" in [name for _, _, name in timeline(rows)]) == is_kept


def test_a_change_of_voice_is_cut_in_its_pause():
    rows = rows_of(
        ("talk", 5, 0), ("pause", 0.8), ("talk", 5.2, 0), ("pause", 0.8), ("talk", 6.2, 1), ("talk", 4, 2)
    )
    assert [start for start, _, _ in timeline(rows)] == pytest.approx([0, 11.4, 18], abs=0.1)
    assert [start for start, _, _ in timeline(rows, min_duration=5)] == pytest.approx([0, 11.4], abs=0.1)


PARTS = st.tuples(st.sampled_from(sorted(TAGS)), st.floats(0.1, 25), st.integers(0, 2))


@settings(max_examples=40)
@given(st.lists(PARTS, min_size=1, max_size=12), st.floats(0.5, 20), st.floats(0, 0.4), st.floats(0, 3))
def test_pieces_cover_all_and_keep_their_limits(parts, longest, share, padding):
    rows, shortest = rows_of(*parts), share * longest
    pieces = timeline(rows, max_duration=longest, min_duration=shortest, padding=padding)
    assert [0, *(end for _, end, _ in pieces)] == [*(start for start, _, _ in pieces), len(rows) / 25]
    lengths = [end - start for start, end, name in pieces if "speech" in name]
    assert all(shortest - 1e-9 <= length <= longest + 1e-9 for length in lengths)


def test_the_shortest_piece_must_leave_room_for_a_cut():
    with pytest.raises(InputError, match="at most half"):
        SegmentOptions(min_duration=20)


def test_windows_give_the_timeline_of_the_whole():
    turns = [("talk", 9, 0), ("pause", 1), ("talk", 7, 1), ("music", 5), ("talk", 12, 2), ("pause", 3)]
    rows = rows_of(*turns * 25, ("music", 900), *turns * 20)
    windowed, whole = timeline(rows), timeline(rows, block=len(rows) + 1)
    cuts = [b[0] for a, b in pairwise(windowed) if not a[2] == b[2] == "music"]
    assert len(windowed) > len(cuts) + 1, "no window ended in the long music"
    assert cuts == [b[0] for a, b in pairwise(whole) if not a[2] == b[2] == "music"]


def test_the_features_of_a_stream_are_those_of_training_at_any_level():
    samples = voiced_sound(1.2)
    expected = tagger_features(spectra_of(samples))
    assert_cuts_do_not_matter(FeatureStream, samples, atol=2e-3, examples=3)
    for gain in 1, 0.1:
        features = np.concatenate(list(FeatureStream().run([gain * samples])))
        np.testing.assert_allclose(features[:, :NUM_TAGGER_FEATURES], expected, atol=5e-3)

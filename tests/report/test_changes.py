"""The recommendation must not flatter, and must see a real gain. Both are shown by simulation."""

import numpy as np
import pytest
from scipy import special, stats

from kaldi_plugins.asr.scoring import WordErrors
from kaldi_plugins.report.scores import Scores, best_gain, bootstrap_units

VOICES = [7, 3, 3, 3, 3, 3]  # recordings by speaker, of about 40 words each


def simulate(random, sizes, words, shifts, spread, all_or_nothing=False):
    """Scores of a baseline and of a system for each shift of the log odds of an error.

    Speakers and utterances differ in difficulty, and each system suits each speaker by chance (`spread`).
    """
    speaker = np.repeat(np.arange(len(sizes)), sizes)
    lengths = 1 + random.poisson(words - 1, len(speaker))
    difficulty = random.normal(0, 0.5, len(sizes))[speaker] + random.normal(0, 0.8, len(speaker))
    for shift in 0, *shifts:
        chance = special.expit(difficulty + shift + random.normal(0, spread, len(sizes))[speaker])
        errors = lengths * random.binomial(1, chance) if all_or_nothing else random.binomial(lengths, chance)
        counts = (np.bincount(speaker, each)[:, None] for each in (errors, lengths))
        yield Scores(["c"], *counts, [""] * len(sizes))


def share_recommended(trials, *arguments):
    random, count = np.random.default_rng(0), 0
    for _ in range(trials):
        baseline, *systems = simulate(random, *arguments)
        changes = {str(index): each.change_from(baseline, ["c"]) for index, each in enumerate(systems)}
        count += best_gain(changes) is not None
    return count / trials


@pytest.mark.parametrize("tried", [1, 6])
@pytest.mark.parametrize(
    ("sizes", "words", "spread", "all_or_nothing"),
    [
        (VOICES, 40, 0.5, False),
        ([60, 2, 2, 1, 1], 10, 0.5, False),
        ([1] * 2, 5, 0, False),
        ([1] * 4, 20, 0, True),
        ([1] * 12, 1, 0, False),
        ([4] * 30, 8, 0.3, False),
    ],
    ids=["six speakers", "one main speaker", "two utterances", "whole utterances", "digits", "many"],
)
def test_stages_that_change_nothing_are_recommended_at_most_one_time_in_twenty(
    sizes, words, spread, all_or_nothing, tried
):
    assert share_recommended(200, sizes, words, [0] * tried, spread, all_or_nothing) <= 0.05


@pytest.mark.parametrize("idle", [1, 5])
def test_a_large_gain_is_seen_on_22_recordings_of_6_speakers(idle):
    """From about 50% to 25%."""
    assert share_recommended(100, VOICES, 40, [-1.3] + [0] * idle, 0.2) >= 0.9


def test_the_interval_over_six_speakers_covers_where_the_percentile_interval_does_not():
    random = np.random.default_rng(1)
    pairs = (simulate(random, VOICES, 40, [0], 0.5) for _ in range(400))
    changes = [system.change_from(baseline, ["c"]) for baseline, system in pairs]
    assert np.mean([each.interval[0] <= 0 <= each.interval[1] for each in changes]) >= 0.92
    assert np.mean([each.paired.interval[0] <= 0 <= each.paired.interval[1] for each in changes]) < 0.9


def test_with_units_of_one_size_the_interval_is_near_students():
    before, after = np.random.default_rng(0).normal(400, 60, (2, 10, 1)).round()
    baseline, system = (Scores(["c"], each, np.full((10, 1), 1000), [""] * 10) for each in (before, after))
    expected = stats.ttest_rel(after[:, 0] / 10, before[:, 0] / 10).confidence_interval()
    assert system.change_from(baseline, ["c"]).interval == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize(("units", "saved"), [(1, 50), (3, 1), (20, 0)])
def test_units_that_merely_agree_are_no_evidence(units, saved):
    baseline, system = (
        Scores.tally((str(unit), "c", WordErrors(100, errors)) for unit in range(units))
        for errors in (50, 50 - saved)
    )
    change = system.change_from(baseline, ["c"])
    assert not change.is_gain()
    assert change.interval[1] >= 0


@pytest.mark.parametrize(("speakers", "kind", "units"), [(4, "utterances", 8), (5, "speakers", 5)])
def test_noisy_copies_are_no_further_speakers_or_utterances(speakers, kind, units):
    keys = [f"{noise}-s{n}-{take}" for noise in ("car", "bus") for n in range(speakers) for take in "ab"]
    unit_of, found = bootstrap_units(keys, {key: key[:-2] for key in keys}, {key: key[4:] for key in keys})
    assert (found, len(set(unit_of.values()))) == (kind, units)
    assert unit_of["car-s0-a"] == unit_of["bus-s0-a"]

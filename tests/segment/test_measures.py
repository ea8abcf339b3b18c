import numpy as np
import pytest
from scipy.stats import multivariate_normal

from kaldi_plugins.segment import Piece
from kaldi_plugins.segment.bic.changes import _scatter, delta_bic, find_changes
from kaldi_plugins.segment.features import analysis_rate, expand, measure, measure_in_chunks
from kaldi_plugins.segment.pauses import cut_at_pauses
from kaldi_plugins.segment.scoring import SegmentationScore

from support import voiced_sound


@pytest.mark.parametrize(("variant", "dim"), [("mel", 16), ("stacked", 82), ("deltas", 66), ("context", 120)])
def test_chunks_give_the_features_of_the_whole(variant, dim):
    samples = np.tile(voiced_sound(1.3, 8000), 24)
    whole = expand(measure(samples, 8000), variant)
    chunks = [expand(measures, variant)[own] for measures, own in measure_in_chunks(samples, 8000, 8000)]
    assert len(chunks) == 2
    assert whole.shape == (3120, dim)
    np.testing.assert_allclose(np.concatenate(chunks), whole, atol=1e-2)


@pytest.mark.parametrize("rate", [8000, 11025, 22050, 44100])
def test_a_tone_is_measured_alike_at_any_rate(rate):
    time = np.arange(2 * rate) / rate
    tone = 1000 * sum(np.sin(2 * np.pi * 150 * k * time) / k for k in range(1, 9)) * (time >= 1)
    ((measures, own),) = measure_in_chunks(tone, rate, analysis_rate(rate))
    assert own == slice(0, 200)
    assert np.argmax(measures.level > 50) in (99, 100)
    assert np.exp(np.median(measures.pitch[110:190])) == pytest.approx(150, rel=0.02)
    assert measures.steadiness[120:180].min() > 0.95


def test_bic_is_the_gain_in_likelihood_less_the_cost_of_the_parameters():
    random = np.random.default_rng(0)
    left, right = random.normal(0, 30, (200, 3)), random.normal(20, 50, (300, 3))

    def fit(x):
        return multivariate_normal(x.mean(axis=0), np.cov(x.T, bias=True)).logpdf(x).sum()

    expected = fit(left) + fit(right) - fit(np.vstack((left, right))) - 2 * 0.5 * (3 + 6) * np.log(500)
    assert delta_bic(_scatter(left), _scatter(right), 2) == pytest.approx(expected, abs=0.01)


def test_bic_finds_the_changes_and_no_others():
    features = np.random.default_rng(0).normal(size=(21000, 4))
    features[700:20260] *= 2
    assert find_changes(features, 2) == [700, 20260]


def test_long_pieces_are_cut_in_the_deepest_pauses():
    pauses = np.full(1000, 60.0)
    pauses[[10, 300, 350, 690]] = 0, 30, 20, 30
    assert cut_at_pauses(pauses, 0, 1000, 400) == [0, 350, 690, 1000]


def timeline(*pieces):
    return [Piece(a, b, name, "music" if name == "m" else "wideband") for a, b, name in pieces]


def test_the_four_measures_on_a_worked_example():
    score = SegmentationScore()
    reference = timeline((0, 10, "a"), (10, 20, "a"), (20, 30, "b"), (30, 40, "m"), (40, 60, "a"))
    # 19.6 is found, 20.3 is one too many, 31 is too late, 40 is found, and 50 is a cut within a class.
    found = timeline(
        (0, 19.6, "a"), (19.6, 20.3, "m"), (20.3, 31, "b"), (31, 40, "m"), (40, 50, "a"), (50, 60, "a")
    )
    score.add(reference, found)
    expected = {
        "frames-correct": 100 * 58.3 / 60,
        "missed": 100 / 3,
        "inserted-per-minute": 2,
        "mean-length": 12,
    }
    assert {name: score.metrics()[name] for name in expected} == pytest.approx(expected)
    assert score.classes["m", "b"] == pytest.approx(1)


def test_time_without_labels_is_not_scored():
    score = SegmentationScore()
    found = timeline((0, 3, "m"), (3, 22, "a"), (22, 25, "m"), (25, 45, "b"), (45, 50, "m"))
    score.add(timeline((10, 20, "a"), (30, 40, "b")), found)
    assert (score.metrics()["frames-correct"], score.missed) == (100, 0)
    assert score.inserted == 0

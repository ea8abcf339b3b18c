import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

from kaldi_plugins.confidence import ConfidenceQuality, HistogramOptions
from kaldi_plugins.confidence.histogram import Histograms
from kaldi_plugins.confidence.phones import witten_bell
from kaldi_plugins.confidence.regression import Regression
from kaldi_plugins.errors import InputError

# Word 1 has eight examples, the last an outlier. Word 2 has two.
WORDS = np.array([1] * 8 + [2] * 2)
SCORES = np.array([0, 1, 2, 3, 4, 5, 6, 100, -2, -1.0])
IS_RIGHT = np.array([0, 0, 0, 1, 1, 0, 1, 1, 1, 1], bool)


def histograms(**options):
    options = HistogramOptions(**{"bins": 2, "min_examples": 3, "smoothing": 0} | options)
    return Histograms.fit(WORDS, SCORES, IS_RIGHT, 3, options)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [1 / 4, 1 / 4, 3 / 4, 3 / 4]),
        ({"binning": "equal-width"}, [3 / 7, 3 / 7, 3 / 7, 1]),
        ({"binning": "equal-width", "bins": 3}, [3 / 7, 3 / 7, 0.6, 1]),  # nothing fell into the middle
        ({"smoothing": 1}, [1.6 / 5, 1.6 / 5, 3.6 / 5, 3.6 / 5]),
    ],
)
def test_confidence_is_the_share_of_right_words_in_the_bin(options, expected):
    assert histograms(**options)(np.ones(4, int), np.array([-50, 3, 40, 500])) == pytest.approx(expected)


@pytest.mark.parametrize("word", [0, 2])
def test_unseen_and_rare_words_use_the_pooled_histogram(word):
    assert histograms()(np.full(2, word), np.array([2, 3])) == pytest.approx([2 / 5, 4 / 5])


def test_regression_recovers_the_model_that_made_the_data():
    random = np.random.default_rng(0)
    words = random.integers(1, 4, 20000)
    measures = random.normal([5, -40, 7], [1, 20, 0], (len(words), 3))
    chances = expit((measures - [5, -40, 7]) @ [1.5, -0.04, 0] + np.array([0, -1, 0.5, 2])[words])
    fitted = Regression.fit(words, measures, random.random(len(words)) < chances, 4)
    assert fitted.weights == pytest.approx([1.5, -0.04, 0], rel=0.05, abs=1e-6)
    assert np.abs(fitted(words, measures) - chances).max() < 0.03
    # An unseen word gets the mean of the offsets.
    assert fitted(np.array([0]), np.array([[5, -40, 7]])) == pytest.approx(expit(0.5), abs=0.02)


def test_regression_stays_modest_on_few_separable_examples_and_on_outliers():
    words, measures = np.array([1, 1, 2, 2]), np.array([[1], [2], [-1], [-2.0]])
    assert 0.5 < Regression.fit(words, measures, words == 1, 3)(words[:1], np.array([[1e6]]))[0] < 0.9


def test_witten_bell_gives_every_pair_a_chance():
    chances = witten_bell(np.array([[0, 3, 1], [0, 0, 0], [2, 0, 0.0]]))
    unigram = np.array([3, 4, 2]) / 9
    expected = [np.add([0, 3, 1], 2 * unigram) / 6, unigram, np.add([2, 0, 0], unigram) / 3]
    np.testing.assert_allclose(chances, expected)


def test_figures_of_two_gaussians_match_theory():
    scores = norm.ppf(np.arange(0.5, 4000) / 4000)
    # With unit variances and means of +1 and -1, the log odds are twice the score.
    quality = ConfidenceQuality(expit(2 * np.append(scores + 1, scores - 1)), np.arange(8000) < 4000)
    assert quality.eer == pytest.approx(100 * norm.cdf(-1), abs=0.05)
    assert quality.rejected_at(88) == pytest.approx(100 * norm.cdf(norm.isf(0.88) + 2), abs=0.05)
    assert quality.nce == pytest.approx(1 - np.log2(1 + np.exp(-2 * (scores + 1))).mean())
    confidence, right, counts = quality.reliability()
    assert right == pytest.approx(confidence, abs=0.005)
    assert counts.sum() == 8000


def test_a_constant_confidence_is_worth_no_more_than_chance():
    quality = ConfidenceQuality([0.75] * 4, [1, 1, 1, 0])
    assert (quality.nce, quality.eer, quality.rejected_at(88)) == pytest.approx((0, 50, 12))
    assert quality.at_threshold(0.75) == (100, 0)
    assert quality.at_threshold(0.76) == (0, 100)


@pytest.mark.parametrize(
    ("confidences", "is_right", "message"),
    [
        ([0.5, 0.5], [1, 1], "both right and wrong"),
        ([], [], "0 of the 0"),
        ([0.5, 70], [0, 1], "from 0 to 1"),
    ],
)
def test_figures_need_probabilities_and_both_kinds_of_word(confidences, is_right, message):
    with pytest.raises(InputError, match=message):
        ConfidenceQuality(confidences, is_right)


def test_the_regression_learns_nothing_from_rounding():
    random = np.random.default_rng(0)
    is_right = random.random(200) < 0.5
    measures = np.column_stack([is_right + random.normal(size=200), np.log(6) + 1e-6 * is_right])
    weights = Regression.fit(np.ones(200, int), measures, is_right, 2).weights
    assert weights[0] > 0.3
    assert weights[1] == 0

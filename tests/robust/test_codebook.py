import numpy as np
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.robust import CodebookOptions, FeatureSpace, train_codebook

FBANK = FeatureSpace(input="fbank")


def utterances(*runs):
    """Five utterances of (level, frames) runs."""
    random = np.random.default_rng(0)
    levels = np.concatenate([np.full((frames, 8), level) for level, frames in runs])
    return (levels + random.normal(0, 0.1, levels.shape) for _ in range(5))


def levels_and_weights(data, **options):
    codebook = train_codebook(data, CodebookOptions(**options), space=FBANK)
    order = codebook.means[:, 0].argsort()
    return codebook.means.mean(axis=1)[order], codebook.weights[order]


@pytest.mark.parametrize("runs", [[(2, 30), (3.5, 10), (12, 30)], [(12, 30), (3.5, 10), (2, 30)]])
def test_weak_speech_is_kept_and_pauses_are_not_wherever_they_are(runs):
    levels, weights = levels_and_weights(utterances(*runs), size=2)
    np.testing.assert_allclose(levels, [3.5, 12], atol=0.02)
    np.testing.assert_allclose(weights, [0.25, 0.75])


def test_the_older_form_has_pauses_and_equal_weights():
    levels, weights = levels_and_weights(
        utterances((2, 10), (12, 30)), size=2, speech_only=False, weighted=False
    )
    np.testing.assert_allclose(levels, [2, 12], atol=0.02)
    np.testing.assert_allclose(weights, [0.5, 0.5])


@pytest.mark.parametrize(("domain", "level"), [("log", 11), ("linear", np.logaddexp(10, 12) - np.log(2))])
def test_the_domain_decides_what_is_averaged(domain, level):
    levels, _ = levels_and_weights(utterances((2, 20), (10, 20), (12, 20)), size=1, domain=domain)
    np.testing.assert_allclose(levels, [level], atol=0.02)


def test_silence_is_refused():
    with pytest.raises(InputError, match="0 speech frames are too few for --size=16"):
        train_codebook(utterances((2, 50)), space=FBANK)

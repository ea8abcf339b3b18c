"""Stages in a row, from their text."""

import numpy as np
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.robust import FeatureSpace
from kaldi_plugins.stages.runner.pipe import Pipe

SCALE = '''
    @dataclass(frozen=True, kw_only=True)
    class Factor(Options):
        factor: float = option(1.0, "Factor")

    @stage("scale")
    def scale(features, options: Factor):
        """Scale them."""
        return features * options.factor
'''


def test_stages_run_from_left_to_right(plugin):
    plugin("scale", SCALE)
    features = np.random.default_rng(0).normal(5, 2, (200, 13))
    pipe = Pipe("cepstral-norm --method=cmvn|scale.py --factor=3", FeatureSpace())
    np.testing.assert_allclose(pipe.features(features).std(axis=0), 3, atol=0.02)


def test_channels_pass_one_by_one_until_a_stage_takes_them_all(plugin):
    plugin("peak", '@stage("peak", takes="audio")\ndef f(x):\n "Doc."\n return x / x.max()')
    plugin("add", '@stage("add", takes="audio", all_channels=True)\ndef f(x):\n "Doc."\n return x.sum(1)')
    pipe = Pipe("peak.py | add.py | peak.py", None)
    assert pipe.all_channels
    np.testing.assert_allclose(pipe.audio(np.array([[1.0, 0], [2, 10]]), 8000), [0.25, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cdcm", "there is no stage 'cdcm'"),
        ("cdcn", "needs a model; train-cdcn makes one"),
        ("cepstral-norm --metod=heq", "cepstral-norm: unknown option --metod; did you mean --method"),
        ("cepstral-norm --method heq", "--method needs a value"),
        ("cepstral-norm | restore", "the stages on audio must come first"),
        ("etsi", "computes features of its own"),
        ("cdcn 'a", "no closing quotation"),
    ],
)
def test_a_bad_pipe_is_refused_before_any_audio(text, message):
    with pytest.raises(InputError, match=message):
        Pipe(text, FeatureSpace())

import numpy as np
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.features.resample import ResampleStream, resample
from kaldi_plugins.streams import Chain

from cuts import assert_cuts_do_not_matter
from support import voiced_sound


def test_a_chain_gives_what_its_stages_give_one_after_another():
    samples = voiced_sound(0.1)
    expected = resample(resample(samples, 16000, 8000), 8000, 11025)
    assert_cuts_do_not_matter(
        lambda: Chain(ResampleStream(16000, 8000), ResampleStream(8000, 11025)), samples, expected, atol=1e-3
    )


def test_a_finished_stream_takes_nothing_more():
    stream = ResampleStream(16000, 8000)
    assert not len(stream.finish())
    for use in (stream.finish, lambda: stream.accept([1.0])):
        with pytest.raises(InputError, match="has been finished"):
            use()


@pytest.mark.parametrize(
    ("piece", "cause"), [([0, np.nan], "NaN"), (np.zeros((4, 2)), r"shape \(n,\)"), (3.0, "one number")]
)
def test_a_bad_piece_is_refused_and_leaves_the_stream_as_it_was(piece, cause):
    samples, stream = voiced_sound(0.01), ResampleStream(16000, 8000)
    with pytest.raises(InputError, match=cause):
        stream.accept(piece)
    np.testing.assert_allclose(np.concatenate([*stream.run([samples])]), resample(samples, 16000, 8000))

from functools import partial

import numpy as np
import pytest

from kaldi_plugins.errors import AudioScaleWarning
from kaldi_plugins.features import (
    DeltaOptions,
    DeltaStream,
    FbankOptions,
    FbankStream,
    MfccOptions,
    MfccStream,
    MvdrOptions,
    MvdrStream,
    add_deltas,
    compute_fbank,
    compute_mfcc,
    compute_mvdr,
)

from cuts import assert_cuts_do_not_matter, stream_through
from support import voiced_sound

KINDS = {
    "mfcc": (MfccStream, compute_mfcc, MfccOptions),
    "fbank": (FbankStream, compute_fbank, FbankOptions),
    "mvdr": (MvdrStream, compute_mvdr, MvdrOptions),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "flags",
    [{}, {"snip_edges": False}, {"frame_length": 12, "frame_shift": 31.1, "snip_edges": False, "dither": 0}],
)
def test_a_stream_gives_the_numbers_of_the_whole_utterance(kind, flags):
    stream, compute, options = KINDS[kind]
    samples, arguments = voiced_sound(0.203), {"options": options(**flags), "vtln_warp": 0.9, "seed": 5}
    expected = compute(samples, **arguments)
    assert_cuts_do_not_matter(partial(stream, **arguments), samples, expected, atol=2e-4, examples=8)


@pytest.mark.parametrize("count", [80, 119, 121, 239, 241, 400, 559, 561])
def test_audio_shorter_than_its_reflections(count):
    samples, options = voiced_sound()[3000 : 3000 + count], MfccOptions(snip_edges=False)
    actual = stream_through(MfccStream(options), samples, range(count))
    np.testing.assert_allclose(actual, compute_mfcc(samples, options), atol=2e-4)


def test_a_frame_comes_with_its_last_sample():
    stream = MfccStream()
    shapes = [stream.accept(np.full(count, 9)).shape for count in (399, 1, 159, 1, 320)]
    assert [*shapes, stream.finish().shape] == [(0, 13), (1, 13), (0, 13), (1, 13), (2, 13), (0, 13)]


def test_audio_between_minus_one_and_one_is_scaled_or_warned_of():
    samples = voiced_sound(1.5)
    scaled = stream_through(MfccStream(full_scale=1), samples[:, None] / 32768, [999])
    np.testing.assert_allclose(scaled, compute_mfcc(samples), atol=2e-4)
    for length in 800, len(samples):
        with pytest.warns(AudioScaleWarning):
            stream_through(MfccStream(), samples[:length] / 32768, [500])


@pytest.mark.filterwarnings("error")
def test_one_faint_piece_is_no_sign_of_the_scale():
    assert len(stream_through(MfccStream(), np.r_[np.full(99, 0.3), voiced_sound()], [99]))


@pytest.mark.parametrize(("order", "count"), [(0, 9), (2, 1), (2, 3), (2, 50), (3, 50)])
def test_deltas(order, count):
    frames, options = np.random.default_rng(0).normal(size=(count, 3)), DeltaOptions(delta_order=order)
    assert_cuts_do_not_matter(partial(DeltaStream, options), frames, add_deltas(frames, options), atol=1e-6)

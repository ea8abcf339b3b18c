"""Each build of the compiled kernels against the NumPy forms, which the other tests hold to the equations."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins import InputError, kernels
from kaldi_plugins.arrays import in_blocks
from kaldi_plugins.asr.fst import Arc, make_fst
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.search import best_path
from kaldi_plugins.asr.viterbi import ExactSearch
from kaldi_plugins.features import FbankOptions, MvdrOptions, compute_fbank, compute_mvdr
from kaldi_plugins.features.framing import power_spectrum
from kaldi_plugins.robust import Cdcn, CdcnModel, FeatureSpace
from kaldi_plugins.stats.gmm import DiagGmm

from support import shell, voiced_sound


@pytest.fixture(params=["plain", "avx2"])
def both_ways(request, monkeypatch):
    """Runs a function with this build, and then with none."""
    if kernels.variant() not in (request.param, "avx2"):
        pytest.skip("this build of the kernels is not in use here")

    def run(function):
        for variant in request.param, None:
            monkeypatch.setattr(kernels, "variant", lambda variant=variant: variant)
            yield function()

    return run


@pytest.mark.parametrize(("width", "size"), [(2, 2), (4, 4), (6, 8), (200, 256), (512, 512), (400, 2048)])
@pytest.mark.parametrize("count", [1, 8, 13])
def test_power_spectra(both_ways, count, width, size):
    frames = np.random.default_rng(0).normal(size=(count, width)).astype(np.float32)
    compiled, expected = both_ways(lambda: power_spectrum(frames, size))
    np.testing.assert_allclose(compiled, expected, atol=1e-6 * expected.max())


@pytest.mark.parametrize(
    "options",
    [{}, {"remove_dc_offset": False, "dither": 0}, {"frame_length": 20.7, "window_type": "rectangular"}],
)
@pytest.mark.parametrize("step", [1, 2, -1])
def test_windowed_frames(both_ways, options, step):
    samples, options = (voiced_sound() + 500)[::step], FbankOptions(use_energy=True, **options)
    np.testing.assert_allclose(*both_ways(lambda: compute_fbank(samples, options)), atol=1e-3)


@pytest.mark.parametrize("envelope", ["mel-mvdr", "lp"])
@pytest.mark.parametrize(("order", "seconds"), [(1, 0.03), (12, 0.2), (51, 0.5)])
def test_envelopes(both_ways, envelope, order, seconds):
    samples, options = voiced_sound(seconds), MvdrOptions(envelope=envelope, order=order, output="envelope")
    np.testing.assert_allclose(*both_ways(lambda: compute_mvdr(samples, options)), atol=1e-3)


@pytest.mark.parametrize(("size", "bins", "count"), [(2, 3, 1), (16, 8, 6), (37, 23, 65), (250, 23, 700)])
def test_cdcn(both_ways, size, bins, count):
    random = np.random.default_rng(0)
    means = np.sort(random.normal(0, 2, (size, bins)), axis=0)
    model = CdcnModel(means, random.uniform(0.3, 1, means.shape), np.full(size, 1 / size), 1 + size // 5)
    frames = np.logaddexp(random.normal(means[random.integers(size, size=count)] + 10, 0.7), 7)
    cdcn = Cdcn(model, space=FeatureSpace(input="fbank", output="fbank"))
    (compiled,), (expected,) = both_ways(lambda: cdcn.compensate([frames], posteriors=True))
    for name in "features", "noise", "channel", "posteriors":
        np.testing.assert_allclose(getattr(compiled, name), getattr(expected, name), atol=1e-3, err_msg=name)


def test_an_array_of_the_wrong_kind_never_reaches_a_kernel():
    with pytest.raises(TypeError, match="float32"):
        kernels.call("mvdr_series", np.ones((3, 2), np.float32), 3, 2, np.ones((3, 2)))


def test_a_library_of_other_sources_is_not_loaded(tmp_path):
    if not kernels.variant():
        pytest.skip("the kernels are not built")
    shutil.copytree(Path(kernels.__file__).parents[1], tmp_path / "kaldi_plugins")
    command = sys.executable, "-c", "from kaldi_plugins import kernels; print(kernels.variant())"
    assert shell(*command, cwd=tmp_path).stdout.strip() == kernels.variant()
    with (tmp_path / "kaldi_plugins/kernels/cdcn.c").open("a") as source:
        source.write("\n")
    assert shell(*command, cwd=tmp_path).stdout.strip() == "None"


@pytest.mark.parametrize("compiler", ["cc", "no-such-compiler", "false"])
def test_a_wheel_is_built_with_or_without_a_compiler(compiler, tmp_path):
    if compiler == "cc" and not shutil.which("cc"):
        pytest.skip("there is no compiler")
    command = sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={tmp_path}"
    shell(*command, cwd=Path(__file__).parents[1], env={**os.environ, "CC": compiler})
    (wheel,) = tmp_path.glob("*.whl")
    shutil.unpack_archive(wheel, tmp_path, "zip")
    script = (
        "from kaldi_plugins import features as f, kernels as k; f.compute_mvdr([9]*800); print(k.variant())"
    )
    variant = shell(sys.executable, "-c", script, cwd=tmp_path, env={"PATH": ""}).stdout.strip()
    assert (variant == "None") == wheel.name.endswith("-any.whl") == (compiler != "cc")


@pytest.mark.parametrize(
    ("sizes", "dim", "count"), [([1], 1, 1), ([3, 1, 8], 5, 16), ([2, 40, 1, 7], 39, 53)]
)
def test_likelihoods(both_ways, sizes, dim, count):
    random = np.random.default_rng(0)
    gmms = [
        DiagGmm(random.dirichlet(np.ones(n)), random.normal(0, 0.5, (n, dim)), random.uniform(1, 2, (n, dim)))
        for n in sizes
    ]
    frames = random.normal(size=(count, dim)) * random.choice([1, 30], (count, 1))
    compiled, expected = both_ways(lambda: AcousticModel(None, gmms).log_likelihoods(frames))
    np.testing.assert_allclose(compiled, expected, rtol=2e-6, atol=1e-5)


def random_search(seed, frames):
    """A graph with epsilon arcs, words and dead ends, scores for it, and each label's column of these.

    Their sums are exact in single precision, to which FasterDecoder rounds a cutoff that it finds by rank.
    """
    random = np.random.default_rng(seed)
    states = random.integers(5, 200)
    pairs = [(0, 0), (0, 1), *random.integers(states, size=(3 * states, 2)).tolist()]
    arcs = [
        Arc(
            *pair,
            (i + 1) * (i < 2 or random.random() < 0.85),
            int(random.integers(3)),
            random.integers(1, 64) / 32,
        )
        for i, pair in enumerate(pairs)
    ]
    scores = np.rint(random.normal(0, 5000, (frames, len(arcs) + 1))).astype(np.float32) / 256
    return make_fst(arcs, {3: 0.5, 4: 0.0}), scores, random.permutation(len(arcs) + 1)


def assert_same_path(ours, theirs):
    assert (ours.word_ids, ours.reached_final) == (theirs.word_ids, theirs.reached_final)
    np.testing.assert_array_equal(ours.transition_ids, theirs.transition_ids)
    assert ours.graph_cost == pytest.approx(theirs.graph_cost, rel=1e-5)


@pytest.mark.parametrize(
    "pruning", [{"beam": np.inf}, {"beam": 4}, {"beam": 0.25}, {"beam": 30, "max_active": 25}]
)
@pytest.mark.parametrize(("seed", "frames"), [(0, 1), (1, 9), (2, 40), (3, 40), (4, 700)])
def test_the_beam_search_prunes_as_kaldis_decoder(both_ways, pruning, seed, frames):
    """Over 700 frames, the list of links is cleared several times."""
    graph, scores, pdf_of = random_search(seed, frames)
    options = {
        "acoustic_scale": 0.125,
        "transition_scores": -pdf_of / 1024 if seed % 2 else None,
        **pruning,
    }
    assert_same_path(*both_ways(lambda: best_path(graph, in_blocks(scores, 17), pdf_of, **options)))


@pytest.mark.parametrize(("seed", "frames"), [(0, 1), (1, 9), (2, 40)])
def test_the_exact_search(both_ways, seed, frames):
    graph, scores, pdf_of = random_search(seed, frames)
    by_tokens = best_path(graph, [scores], pdf_of, acoustic_scale=0.1, beam=np.inf)

    def search():
        if kernels.variant():
            return ExactSearch(graph, pdf_of).best_path(scores, 0.1)
        return best_path(graph, [scores], pdf_of, acoustic_scale=0.1, beam=np.inf)

    exact, kaldis = both_ways(search)
    assert_same_path(exact, kaldis)
    np.testing.assert_allclose(exact.graph_costs(), by_tokens.graph_costs(), rtol=1e-5)


def test_a_search_that_dies_out_gives_no_path(both_ways):
    graph, scores = make_fst([Arc(0, 1, 1, 1)], {1: 0.0}), np.zeros((2, 1), np.float32)
    for path in both_ways(lambda: best_path(graph, [scores], np.zeros(2, int), acoustic_scale=1, beam=9)):
        assert not path.transition_ids.size
        assert not path.reached_final


@pytest.mark.skipif(not kernels.variant(), reason="the kernels are not built")
@pytest.mark.parametrize(
    ("arcs", "cause"),
    [
        ([Arc(0, 1, 0, 1, -1.0), Arc(1, 0, 0, 0)], "loop of negative cost"),
        ([Arc(0, 0, 3, 0)], "not made together"),
        ([Arc(0, 0, -1, 0)], "not made together"),
        ([Arc(0, 0, 2, 0)], r"shape \(frames, 6\)"),
    ],
)
def test_a_search_never_hangs_nor_reads_beyond_its_arrays(arcs, cause):
    with pytest.raises(InputError, match=cause):
        best_path(make_fst(arcs, {0: 0}), [np.zeros((2, 3))], np.array([0, 1, 5]), acoustic_scale=1, beam=9)

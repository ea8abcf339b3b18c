"""Each build of the compiled kernels against the NumPy forms, which the other tests hold to the equations."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins import kernels
from kaldi_plugins.features import FbankOptions, MvdrOptions, compute_fbank, compute_mvdr
from kaldi_plugins.features.framing import power_spectrum
from kaldi_plugins.robust import Cdcn, CdcnModel, FeatureSpace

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

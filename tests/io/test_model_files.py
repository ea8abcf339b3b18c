import zipfile
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.errors import InputError
from kaldi_plugins.features import MfccOptions
from kaldi_plugins.io.model_files import ModelFile, ModelFormat

FORMAT = ModelFormat("toy", 2)


def test_an_older_version_is_read_under_its_exact_name(workdir):
    ModelFormat("toy", 1).save("final.mdl", {"means": np.eye(2)}, {"num_ceps": 13})
    model = FORMAT.load("cat final.mdl |")
    assert (model.version, model.settings) == (1, {"num_ceps": 13})
    assert model.array("means", 2).tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("saved_as", "arrays", "cause"),
    [
        (ModelFormat("other", 1), {}, "other model, where a toy model is needed"),
        (ModelFormat("toy", 3), {}, "format version 3, and this release reads up to 2"),
        (FORMAT, {"means": np.array([{}])}, "pickle"),
        (FORMAT, {"means": np.array([np.nan])}, "'means' is missing or damaged"),
    ],
)
def test_the_wrong_model_is_named(saved_as, arrays, cause, workdir):
    saved_as.save("a.npz", arrays, {})
    with pytest.raises(InputError, match=f"a.npz: .*{cause}"):
        FORMAT.load("a.npz").array("means", 1)


@pytest.mark.parametrize("shape", [(10**8,), (10**6, 10**6), (10**12, 0)])
def test_an_array_that_claims_an_absurd_size_is_refused(shape, workdir):
    FORMAT.save("a.npz", {}, {})
    header = BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": shape})
    with zipfile.ZipFile("a.npz", "a") as archive:
        archive.writestr("means.npy", header.getvalue())
    with pytest.raises(InputError, match="absurd size"):
        FORMAT.load("a.npz")


def test_an_archive_that_claims_an_absurd_size_is_refused(workdir):
    with zipfile.ZipFile(Path("a.npz"), "w") as archive:
        archive.writestr("means.npy", b"")
        archive.getinfo("means.npy").file_size = 2**40
    with pytest.raises(InputError, match="absurd size"):
        FORMAT.load("a.npz")


@pytest.mark.parametrize(
    "means", [[["1"]], [[1j]], [[1e30]], [[np.nan]], np.zeros((1, 1), "M8[s]"), [1.0]], ids=str
)
def test_what_is_no_matrix_of_sane_numbers_is_refused(means):
    with pytest.raises(InputError, match="a: its 'means' is missing or damaged"):
        ModelFile("a", 1, {}, {"means": np.array(means)}).array("means", 2)


@pytest.mark.parametrize("settings", [{"num_ceps": 0.5}, {"window_type": []}, {"dither": None}, {"new": 1}])
def test_settings_are_checked_as_options_are(settings):
    sound = {"dither": 1 / 3, "num_ceps": 9, "use_energy": False}
    assert ModelFile("a", 1, sound, {}).options(MfccOptions) == MfccOptions(**sound)
    with pytest.raises(InputError, match="a: its settings are damaged"):
        ModelFile("a", 1, settings, {}).options(MfccOptions)

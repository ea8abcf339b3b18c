"""What users stored with release 0.1.0 still opens, and gives what it gave then."""

import re
import shutil
from pathlib import Path

import pytest

from kaldi_plugins.confidence import ConfidenceModel
from kaldi_plugins.options import is_number
from kaldi_plugins.robust import CdcnModel, Codebook, RobustModel
from kaldi_plugins.segment import Segmenter

from released_uses import FEATURES, TEXTS, write_test_audio
from support import assert_tables_close, read_table

RELEASE = Path(__file__).parent / "0.1.0"
MODELS = {
    "codebook.npz": Codebook,
    "cdcn.npz": CdcnModel,
    "robust.npz": RobustModel,
    "segmenter.npz": Segmenter,
    "confidence.npz": ConfidenceModel,
}


@pytest.fixture(params=["as stored", "saved again"])
def stored(request, workdir):
    shutil.copytree(RELEASE / "stored", workdir, dirs_exist_ok=True)
    write_test_audio()
    if request.param == "saved again":
        for name, kind in MODELS.items():
            kind.load(name).save(name)


def words_and_numbers(path):
    """Less the lines that an RTTM has gained, to be valid."""
    words = re.sub("(?m)^SPKR-INFO .*", "", path.read_text()).split()
    return [float(word) if is_number(word) else word for word in words]


@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize("name", FEATURES)
def test_features_are_as_they_were(name, cli):
    cli(*FEATURES[name].replace("OUT", "out").split())
    # The features reach 100, and float32 sums depend on the machine.
    assert_tables_close(read_table("ark:out"), read_table(f"ark:{RELEASE / 'outputs' / name}"), atol=5e-3)


@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize("name", TEXTS)
def test_texts_are_as_they_were(name, cli):
    cli(*TEXTS[name].replace("OUT", "out").split())
    expected = words_and_numbers(RELEASE / "outputs" / name)
    assert words_and_numbers(Path("out")) == pytest.approx(expected, abs=1e-3)

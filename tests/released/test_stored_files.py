"""What users stored with a release still opens, and gives what it gave then."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from kaldi_plugins.confidence import ConfidenceModel
from kaldi_plugins.options import is_number
from kaldi_plugins.restore import RestoreModel
from kaldi_plugins.robust import CdcnModel, Codebook, RobustModel
from kaldi_plugins.segment import NeuralSegmenter, Segmenter

from released_uses import AUDIO, FEATURES, RELEASES, SHIPPED_SEGMENTER, TEXTS, USES, write_test_audio
from support import assert_tables_close, read_table

MODELS = {
    "codebook.npz": Codebook,
    "cdcn.npz": CdcnModel,
    "robust.npz": RobustModel,
    "segmenter.npz": Segmenter,
    "confidence.npz": ConfidenceModel,
    "restore.npz": RestoreModel,
    "neural-segmenter.npz": NeuralSegmenter,
}


def recorded(uses):
    paths = [path for release in RELEASES for name in uses if (path := release / "outputs" / name).exists()]
    return pytest.mark.parametrize("then", paths, ids=[f"{path.parts[-3]}-{path.name}" for path in paths])


@pytest.fixture(params=["as stored", "saved again"])
def now(request, then, workdir, cli):
    """The output of today's tool, from the files that were stored then."""
    shutil.copytree(then.parents[1] / "stored", workdir, dirs_exist_ok=True)
    write_test_audio()
    if request.param == "saved again":
        for name in filter(MODELS.get, map(str, Path().iterdir())):
            MODELS[name].load(name).save(name)
    cli(*USES[then.name].replace("OUT", f"out{then.suffix}").split())
    return Path(f"out{then.suffix}")


def words_and_numbers(path):
    """Less the lines that an RTTM has gained, to be valid."""
    words = re.sub("(?m)^SPKR-INFO .*", "", path.read_text()).split()
    return [float(word) if is_number(word) else word for word in words]


def test_the_latest_record_has_every_use_and_model():
    assert {path.name for path in (RELEASES[-1] / "outputs").iterdir()} == set(USES)
    assert {path.name for path in (RELEASES[-1] / "stored").iterdir()} >= set(MODELS)


@recorded(FEATURES)
def test_features_are_as_they_were(now, then):
    # The features reach 100, and float32 sums depend on the machine.
    assert_tables_close(read_table(f"ark:{now}"), read_table(f"ark:{then}"), atol=5e-3)


@recorded(TEXTS)
def test_texts_are_as_they_were(now, then):
    assert words_and_numbers(now) == pytest.approx(words_and_numbers(then), abs=1e-3)


@recorded(AUDIO)
def test_audio_is_as_it_was(now, then):
    np.testing.assert_allclose(*(soundfile.read(path, dtype="int16")[0] for path in (now, then)), atol=1)


def classes_and_extent(rttm):
    rows = [line.split() for line in rttm.read_text().splitlines() if line.startswith("SPEAKER")]
    return [*sorted({row[7] for row in rows}), float(rows[0][3]), float(rows[-1][3]) + float(rows[-1][4])]


@recorded(SHIPPED_SEGMENTER)
def test_the_default_segmenter_finds_the_same_speech(now, then):
    assert classes_and_extent(now) == pytest.approx(classes_and_extent(then), abs=0.25)


@pytest.mark.parametrize("name", ["restore.npz", "neural-segmenter.npz"])
def test_a_network_keeps_every_weight(name, tmp_path):
    stored = RELEASES[1] / "stored" / name
    MODELS[name].load(stored).save(tmp_path / name)
    with np.load(stored) as then, np.load(tmp_path / name) as now:
        for key in set(then) - {"format_version", "settings"}:
            np.testing.assert_array_equal(now[key], then[key])

import pytest


@pytest.fixture
def no_corpora(workdir, monkeypatch):
    """An empty corpora folder."""
    monkeypatch.setenv("KALDI_PLUGINS_CORPORA", str(workdir / "corpora"))
    return workdir / "corpora"

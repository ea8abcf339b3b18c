import pytest


@pytest.mark.parametrize(("tool", "line"), [("prepare-aurora2", "open digits"), ("prepare-an4", "AN4")])
def test_a_dry_run_names_the_open_corpus_and_writes_nothing(tool, line, corpora, cli, workdir):
    (printed,) = cli(tool, "--dry-run", "data").stdout.splitlines()
    assert printed.startswith(f"open: {line}, from {corpora}")
    assert cli(tool, "--dry-run", "--synthetic", "data").stdout.startswith("synthetic")
    assert not list(workdir.iterdir())


def test_an_empty_corpora_folder_means_synthetic_speech_and_a_warning(no_corpora, cli):
    output = cli("prepare-aurora2", "--dry-run", "data")
    assert output.stdout == "synthetic: synthetic digits\n"
    assert "download-corpora fsdd noise" in output.stderr


def test_an_empty_cache_is_no_cause_for_a_warning(cli, workdir, monkeypatch):
    monkeypatch.delenv("KALDI_PLUGINS_CORPORA", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(workdir))
    assert cli("prepare-an4", "--dry-run", "data") == ("synthetic: synthetic commands\n", "")


def test_part_of_a_corpus_is_an_error(no_corpora, cli):
    (no_corpora / "fsdd" / "recordings").mkdir(parents=True)
    (no_corpora / "fsdd" / "recordings" / "0_theo_0.wav").touch()
    assert "part of fsdd (2999 of 3000 recordings/*.wav); noise" in cli.fails("prepare-aurora2", "data")


def test_an4s_digits_are_never_replaced_by_synthetic_speech(no_corpora, cli):
    assert "download-corpora an4 noise" in cli.fails("prepare-aurora2", "--corpus-set=an4-digits", "data")


def test_two_sources(cli, workdir):
    assert "give one" in cli.fails("prepare-aurora2", "--corpus-set=an4-digits", "--synthetic", "data")
    assert "mixed in already" in cli.fails("prepare-aurora2", "--corpus=.", "--test-noise=stationary", "data")
    assert "give one" in cli.fails("prepare-an4", "--corpus=.", "--synthetic", "data")


def test_a_size_that_does_not_apply_gets_a_warning(corpora, cli):
    assert (
        "--size=tiny is only for synthetic" in cli("prepare-an4", "--dry-run", "--size=tiny", "data").stderr
    )
    assert not cli("prepare-an4", "--dry-run", "--size=tiny", "--synthetic", "data").stderr

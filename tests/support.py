"""Small data that many tests need."""

import subprocess

import numpy as np

from kaldi_plugins.io import TableWriter, read_matrices


def write_table(wspecifier, table):
    with TableWriter(wspecifier) as writer:
        for key, value in table.items():
            writer.write(key, value)
    return wspecifier


def read_table(rspecifier):
    return dict(read_matrices(rspecifier))


def assert_tables_close(actual, expected, atol=0.0):
    assert list(actual) == list(expected)
    for key in expected:
        np.testing.assert_allclose(actual[key], expected[key], atol=atol, rtol=0, err_msg=key)


def voiced_sound(seconds=0.5, rate=16000, seed=0):
    """Harmonics of a gliding pitch that swell and fade, over a little noise, on the 16-bit scale."""
    random = np.random.default_rng(seed)
    time = np.arange(int(seconds * rate)) / rate
    phase = 2 * np.pi * random.uniform(100, 220) * (time + 0.1 * time**2)
    harmonics = sum(random.uniform(0.2, 1) / k * np.sin(k * phase) for k in range(1, 13))
    swell = np.sin(np.pi * time / seconds) ** 2
    return np.rint(4000 * swell * harmonics + 30 * random.standard_normal(len(time))).astype(np.float32)


def shell(*command, check=True, **options):
    """Run a script or program, and return its result with stdout and stderr as text."""
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert (result.returncode == 0) == check, result.stdout + result.stderr
    return result


def read_results(path):
    """A recipe's results.tsv, by system, condition and metric."""
    header, *rows = (line.split("\t") for line in path.read_text().splitlines())
    assert header == ["system", "condition", "metric", "value"]
    return {tuple(row[:3]): float(row[3]) for row in rows}


def paste_stage(dry_run, number):
    """Run one stage of what `run.sh --dry-run` printed, in a new shell that stands somewhere else."""
    setting, *stages = dry_run.split("\n# Stage ")
    (commands,) = [text.partition("\n")[2] for text in stages if text.startswith(f"{number}:")]
    assert "local/" in commands
    shell("bash", "-e", input=f"{setting}\n{commands}", cwd="/")

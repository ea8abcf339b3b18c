"""A recipe that is really killed, again and again, in a folder with an awkward name."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

AWKWARD = 'l\'été $HOME "2", `touch ran`'
OPTIONS = ["--synthetic", "--size=tiny", "--systems=baseline", "--nj=1", "--stop-stage=5"]
# Each signal is sent as soon as its pattern shows that the work is under way.
KILLS = [
    (signal.SIGKILL, "data/train/data/.wav.ark.*.tmp"),
    (signal.SIGINT, "exp/fbank/test/data/.pieces*/.feats*.tmp"),
    (signal.SIGTERM, "exp/baseline/model/log/train.log"),
    (signal.SIGKILL, "exp/baseline/decode/.pieces/.text*.tmp"),
]


def start(folder, log):
    (folder / "conf").mkdir(parents=True, exist_ok=True)
    (folder / "conf" / "train.synthetic.conf").write_text("--num-gaussians=200\n--num-iterations=3\n")

    return subprocess.Popen(
        [sys.executable, "-m", "kaldi_plugins", "recipe", "aurora2", folder, *OPTIONS],
        stdout=log,
        stderr=log,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def results(folder):
    """Every file under a final name, without the folder's own path."""
    paths = [path.relative_to(folder) for top in ("data", "exp") for path in (folder / top).rglob("*")]
    return {
        str(path): (folder / path).read_bytes().replace(os.fsencode(folder), b"")
        for path in paths
        if (folder / path).is_file()
        and not any(part[0] == "." or part.endswith("log") for part in path.parts)
    }


def wait_until_gone(recipe):
    """Until init has reaped the jobs too, for before that their temporary files count as in use."""
    recipe.wait()
    with suppress(ProcessLookupError):
        for _ in range(500):
            os.killpg(recipe.pid, 0)
            time.sleep(0.01)


def test_no_partial_file_has_a_final_name_and_a_rerun_gives_the_same_results(workdir):
    folder = workdir / AWKWARD
    with open("log", "w") as log:
        assert start(workdir / "plain", log).wait() == 0, Path("log").read_text()
        expected = results(workdir / "plain")
        assert expected["exp/baseline/decode/text"]
        for number, pattern in KILLS:
            recipe = start(folder, log)
            while not any(folder.glob(pattern)):
                assert recipe.poll() is None, f"{pattern} never appeared: {Path('log').read_text()}"
                time.sleep(0.02)
            os.killpg(recipe.pid, number)
            wait_until_gone(recipe)
            assert recipe.returncode in (-number, 128 + number)
            assert [name for name, data in results(folder).items() if data != expected.get(name)] == []
        assert start(folder, log).wait() == 0, Path("log").read_text()
    assert results(folder) == expected
    assert not [*folder.rglob("*.tmp"), *workdir.rglob("ran")]
    assert "Traceback" not in Path("log").read_text()

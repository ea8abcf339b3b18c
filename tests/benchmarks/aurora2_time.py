"""The time of egs/aurora2 on the open digits, over that of an earlier commit of this checkout."""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import measure, print_table

ROOT = Path(__file__).absolute().parents[2]


class Recipe:
    """A copy of the recipe, which runs the package of its own source tree."""

    def __init__(self, source, folder):
        self._folder = folder
        shutil.copytree(source / "egs/aurora2", folder, ignore=shutil.ignore_patterns("data", "exp"))
        subprocess.run([sys.executable, "-m", "compileall", "-q", source / "kaldi_plugins"], check=True)
        with (folder / "path.sh").open("a") as path:
            print(f"export PYTHONPATH={shlex.quote(str(source))}", file=path)

    def cpu(self, *options):
        return measure("./run.sh", "--nj", 1, *options, cwd=self._folder).cpu

    def accuracy(self, system):
        rows = (line.split("\t") for line in (self._folder / "exp/results.tsv").read_text().splitlines())
        return next((row[3] for row in rows if row[:3] == [system, "avg", "accuracy"]), "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="e8d07a6", help="the commit [%(default)s, release 0.1.0]")
    parser.add_argument(
        "--systems", default="default", help="systems or groups, each timed alone [%(default)s]"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        subprocess.run(["git", "-C", ROOT, "archive", "-o", work / "old.tar", options.against], check=True)
        os.mkdir(work / "source")
        subprocess.run(["tar", "-xf", work / "old.tar", "-C", work / "source"], check=True)
        if (work / "source/kaldi_plugins/kernels").exists():  # or that commit would be timed on its fallbacks
            subprocess.run([sys.executable, "-m", "kaldi_plugins.kernels"], cwd=work / "source", check=True)
        recipes = Recipe(work / "source", work / "then"), Recipe(ROOT, work / "now")
        first, totals = options.systems.split(",")[0], []

        def row(name, *flags):
            totals.append(times := [recipe.cpu(*flags) for recipe in recipes])
            return [
                name,
                *cells(*times),
                *(each.accuracy(name) if "--stage" in flags else "" for each in recipes),
            ]

        def rows():
            yield row("Data and filter banks", "--stop-stage", 2, "--systems", first)
            yield from (row(name, "--stage", 3, "--systems", name) for name in options.systems.split(","))
            yield ["All", *cells(*map(sum, zip(*totals, strict=True))), "", ""]

        header = ["Part", "CPU s then", "now", "Ratio", "Word accuracy then", "now"]
        print_table(f"egs/aurora2 against {options.against}", header, rows())


def cells(then, now):
    return f"{then:.0f}", f"{now:.0f}", f"{now / then:.2f}"


if __name__ == "__main__":
    main()

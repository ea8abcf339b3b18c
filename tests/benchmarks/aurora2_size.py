"""What egs/aurora2 costs with --corpus, on a stand-in of Aurora-2's size, made up from the open digits.

It needs about 10 GB, and carries on where an earlier run in the same directory stopped.
"""

import argparse
import json
import os
import shutil
import sys
from pathlib import Path

from measure import Cost, measure, print_table, tool

# The cheapest of the paper's rows, a middling one and the costliest.
ROWS = "baseline,a-cmvn,a-heq-256"
PAPER_ROWS = 28
ROW_STAGES = {3: "front end", 4: "training", 5: "tuning and decoding"}
BUILD = """
import pathlib, sys
from kaldi_plugins.corpora.aurora2_data import build_stand_in
from kaldi_plugins.io.resources import corpora_folder
build_stand_in(pathlib.Path(sys.argv[1]), corpora_folder(), float(sys.argv[2]))
"""


def gigabytes(folder):
    files = (Path(root, name) for root, _, names in os.walk(folder) for name in names)
    return sum(file.lstat().st_size for file in files) / 1e9


def steps(rows):
    """Each one's name, stages and systems."""
    yield "Data directories", 0, 1, rows[0]
    yield "Filter banks", 2, 2, rows[0]
    for row in rows:
        yield from ((f"{row}: {name}", stage, stage, row) for stage, name in ROW_STAGES.items())
    yield "Tables", 6, 6, ",".join(rows)


def project(costs, rows):
    """Minutes and GB for all the paper's rows, were each as costly as the costliest that was measured."""
    totals = {
        row: [sum(costs[f"{row}: {name}"][key] for name in ROW_STAGES.values()) for key in ("cpu", "disk")]
        for row in rows
    }
    for index, key in enumerate(("cpu", "disk")):
        shared = costs["Data directories"][key] + costs["Filter banks"][key]
        yield shared + PAPER_ROWS * (
            max(own[index] for own in totals.values()) + costs["Tables"][key] / len(rows)
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--systems", default=ROWS, help="comma list of rows [%(default)s]")
    parser.add_argument("--share", type=float, default=1, help="of Aurora-2's size, for a trial")
    parser.add_argument("--steps", type=int, help="stop after so many more steps")
    options = parser.parse_args()
    corpus, recipe, record = (options.work.absolute() / name for name in ("corpus", "recipe", "costs.json"))
    rows = options.systems.split(",")
    if not record.exists():
        shutil.rmtree(corpus, ignore_errors=True)
        measure(sys.executable, "-c", BUILD, corpus, options.share)
        record.write_text("{}")
    costs = json.loads(record.read_text())
    waiting = [step for step in steps(rows) if step[0] not in costs]
    for name, first, last, systems in waiting[: options.steps]:
        flags = "--corpus", corpus, "--nj", 1, "--stage", first, "--stop-stage", last, "--systems", systems
        before = gigabytes(recipe)
        cost = measure(*tool("recipe", "aurora2", recipe, *flags))
        costs[name] = dict(zip(Cost._fields, cost, strict=True), disk=gigabytes(recipe) - before)
        record.write_text(json.dumps(costs))

    counts = [sum(1 for _ in corpus.glob(f"SPEECHDATA/{part}/*.08")) for part in ("TRAIN/CLEAN", "TEST?/*")]
    print_table(
        "egs/aurora2 --corpus --nj 1, on a stand-in of {} training and {} test files".format(*counts),
        ["Step", "CPU, s", "Largest process, MB", "Disk, GB"],
        ([name, f"{c['cpu']:.0f}", f"{c['megabytes']:.0f}", f"{c['disk']:.2f}"] for name, c in costs.items()),
    )
    if all(name in costs for name, *_ in steps(rows)):
        seconds, disk = project(costs, rows)
        print(f"\n{PAPER_ROWS} rows like the costliest: {seconds / 3600:.1f} CPU hours and {disk:.0f} GB.")


if __name__ == "__main__":
    main()

"""Speed and memory of segment-audio, on the open test show repeated to one hour and to ten.

Usage: tests/benchmarks/run.sh segmentation [--data DIR] [--model FILE] [--hours 1 10] [--rows WORD...]

Without --data it runs prepare-hub4. --model adds a model of train-segmenter. Times are the CPU time of the
whole process on one thread. The long recording needs 115 MB an hour in $TMPDIR.
"""

import argparse
import tempfile
from pathlib import Path

from measure import join_audio, measure, print_table, tool


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="what prepare-hub4 wrote")
    parser.add_argument("--model", type=Path)
    parser.add_argument("--hours", type=float, nargs="+", default=[1, 10])
    parser.add_argument("--rows", nargs="+", default=[""], help="only the rows whose names hold one of these")
    options = parser.parse_args()
    methods = {
        "Shipped model": "--model=shipped",
        "`--speakers=auto`": "--speakers=auto",
        "`--stream`": "--stream",
        "`--model=none`": "--model=none",
    }
    if options.model:
        methods["Trained model"] = f"--model={options.model}"
    methods = {name: flag for name, flag in methods.items() if any(word in name for word in options.rows)}
    with tempfile.TemporaryDirectory() as name:
        data, long = options.data or Path(name, "data"), Path(name, "long.wav")
        if not options.data:
            measure(*tool("prepare-hub4", data))
        show = (data / "test/wav.scp").read_text().splitlines()[0].split(maxsplit=1)[1]

        def rows():
            for hours in options.hours:
                join_audio([show], hours * 3600, long)
                for method, flag in methods.items():
                    cost = measure(*tool("segment-audio", flag, long))
                    yield [method, f"{hours:g}", f"{hours * 3600 / cost.cpu:.0f}", f"{cost.megabytes:.0f}"]

        corpus = (data / "corpus").read_text().splitlines()[1].removeprefix("name ")
        print_table(
            f"segment-audio on the {corpus}", ["Method", "Hours", "Times real time", "Peak MB"], rows()
        )


if __name__ == "__main__":
    main()

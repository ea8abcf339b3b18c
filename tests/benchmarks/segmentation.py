"""Speed and memory of segment-audio, on one show repeated to one hour and to ten.

Usage: tests/benchmarks/run.sh segmentation [--data DIR] [--model FILE] [--hours 1 10]

Without --data it runs prepare-hub4, and without --model it trains one with the default options. Times are the
CPU time of the whole process on one thread. The long recording needs 115 MB an hour in $TMPDIR.
"""

import argparse
import tempfile
from pathlib import Path

from measure import join_audio, measure, tool


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="what prepare-hub4 wrote")
    parser.add_argument("--model", type=Path)
    parser.add_argument("--hours", type=float, nargs="+", default=[1, 10])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        data, model = options.data or work / "data", options.model or work / "model.npz"
        if not options.data:
            measure(*tool("prepare-hub4", data))
        if not options.model:
            measure(*tool("train-segmenter", f"scp:{data}/train/wav.scp", data / "train/labels", model))
        show = (data / "test/wav.scp").read_text().splitlines()[0].split(maxsplit=1)[1]
        (work / "wav.scp").write_text(f"long {work}/long.wav\n")
        print((data / "corpus").read_text().splitlines()[1].replace("name", "Audio:", 1))
        print("| Method | Hours | CPU s | Times real time | Time an hour, to the first | Peak MB |")
        print("| --- | ---: | ---: | ---: | ---: | ---: |")
        first = {}
        for hours in options.hours:
            join_audio([show], hours * 3600, work / "long.wav")
            for method, flags in ("model", [f"--model={model}"]), ("no model", []):
                seconds, _, memory = measure(
                    *tool("segment-audio", *flags, f"scp:{work}/wav.scp", work / "segments")
                )
                ratio = seconds / hours / first.setdefault(method, seconds / hours)
                cells = (
                    f"{hours:g} | {seconds:.1f} | {hours * 3600 / seconds:.0f} | {ratio:.2f} | {memory:.0f}"
                )
                print(f"| {method} | {cells} |", flush=True)


if __name__ == "__main__":
    main()

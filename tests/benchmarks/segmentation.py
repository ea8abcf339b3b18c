"""Speed and memory of segment-audio, on one show repeated to one hour and to ten.

Usage: python tests/benchmarks/segmentation.py [--data DIR] [--model FILE] [--hours 1 10]

Without --data it runs prepare-hub4, and without --model it trains one with the default options. Times are the
CPU time of the whole process on one thread. The long recording needs 115 MB an hour in $TMPDIR.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import wave
from pathlib import Path


def run_tool(*arguments):
    """Its CPU seconds, and its peak resident memory in MB."""
    command = [sys.executable, "-m", "kaldi_plugins", *map(str, arguments), "--verbose=-1"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | {"OMP_NUM_THREADS": "1"})
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{arguments[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


def repeat_show(show, hours, path):
    """In blocks, since a child's peak memory starts from that of this process."""
    with wave.open(str(show)) as source, wave.open(str(path), "wb") as target:
        target.setparams(source.getparams())
        wanted = round(hours * 3600 * source.getframerate())
        while left := wanted - target.tell():
            if source.tell() == source.getnframes():
                source.rewind()
            target.writeframes(source.readframes(min(left, 1 << 20)))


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
            run_tool("prepare-hub4", data)
        if not options.model:
            run_tool("train-segmenter", f"scp:{data}/train/wav.scp", data / "train/labels", model)
        show = (data / "test/wav.scp").read_text().splitlines()[0].split(maxsplit=1)[1]
        (work / "wav.scp").write_text(f"long {work}/long.wav\n")
        print((data / "corpus").read_text().splitlines()[1].replace("name", "Audio:", 1))
        print("| Method | Hours | CPU s | Times real time | Time an hour, to the first | Peak MB |")
        print("| --- | ---: | ---: | ---: | ---: | ---: |")
        first = {}
        for hours in options.hours:
            repeat_show(show, hours, work / "long.wav")
            for method, flags in ("model", [f"--model={model}"]), ("no model", []):
                seconds, memory = run_tool("segment-audio", *flags, f"scp:{work}/wav.scp", work / "segments")
                ratio = seconds / hours / first.setdefault(method, seconds / hours)
                cells = (
                    f"{hours:g} | {seconds:.1f} | {hours * 3600 / seconds:.0f} | {ratio:.2f} | {memory:.0f}"
                )
                print(f"| {method} | {cells} |", flush=True)


if __name__ == "__main__":
    main()

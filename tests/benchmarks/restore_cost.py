"""The CPU time of restoration over that of Kaldi's MFCC, and its memory on long recordings."""

import argparse
import os
import shutil
import statistics
import tempfile
from pathlib import Path

from measure import join_audio, measure, print_table, tool


def speed(paths, rounds, minutes):
    Path("wav.scp").write_text(
        "".join(f"{path.stem} {path}\n" for path in sorted(paths, key=lambda p: p.stem))
    )
    join_audio(paths, 60 * minutes, "long.wav")
    Path("long.scp").write_text("long long.wav\n")
    commands = {
        "`restore-audio`": (tool("restore-audio"), "ark:/dev/null"),
        "`restore-audio --mode=gentle`": (tool("restore-audio", "--mode=gentle"), "ark:/dev/null"),
        "`compute-mfcc-feats --restore`": (
            tool("compute-mfcc-feats", "--restore", "--dither=0"),
            "ark:/dev/null",
        ),
    }

    def ratio(command, output, table):
        kaldi = "compute-mfcc-feats", "--dither=0", table, "ark:/dev/null"
        ratios = [measure(*command, table, output).cpu / measure(*kaldi).cpu for _ in range(rounds)]
        return f"{statistics.median(ratios):.1f}"

    rows = (
        [name, *(ratio(*command, table) for table in ("scp:wav.scp", "scp:long.scp"))]
        for name, command in commands.items()
    )
    print_table(
        "CPU time over Kaldi's MFCC",
        ["Tool", f"AN4's {len(paths)} utterances", f"{minutes:g} minutes in one"],
        rows,
    )


def memory(paths, hours):
    forms = {
        "Full": "long.wav",
        "`--stream`": "--stream long.wav",
        "Gentle": "--mode=gentle long.wav",
        "Gentle, two microphones": "--mode=gentle --beamform long.wav long.wav",
    }

    def row(length):
        join_audio(paths, length * 3600, "long.wav")
        costs = [measure(*tool("restore-audio", *flags.split(), os.devnull)) for flags in forms.values()]
        return [f"{length:g}", *(f"{cost.megabytes:.0f}" for cost in costs)]

    print_table("Peak memory in MB", ["Hours", *forms], map(row, hours))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--minutes", type=float, default=30, help="of the long recording")
    parser.add_argument("--every", type=int, default=1, help="take only every so many of AN4's utterances")
    parser.add_argument("--hours", type=float, nargs="*", default=[0.1, 1])
    arguments = parser.parse_args()
    paths = sorted(Path(os.environ["KALDI_PLUGINS_CORPORA"]).glob("an4/wav/*/*/*.wav"))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if arguments.rounds and shutil.which("compute-mfcc-feats"):
            speed(paths[:: arguments.every], arguments.rounds, arguments.minutes)
        memory(paths, arguments.hours)


if __name__ == "__main__":
    main()

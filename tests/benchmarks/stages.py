"""Speed and memory of the feature stages on AN4, in turn with Kaldi's MFCC and kaldi-native-fbank.

Without Kaldi's program on the PATH, the ratios are to kaldi-native-fbank.
"""

import argparse
import filecmp
import os
import shutil
import sys
import tempfile
import wave
from pathlib import Path
from statistics import median

from measure import join_audio, measure, print_table, tool

MFCC, DESCRIBED = "--config=mfcc.conf", "--mfcc-config=mfcc.conf"
FROM_AUDIO = {
    "MFCC, no dither": tool("compute-mfcc-feats", MFCC),
    "MFCC with dither": tool("compute-mfcc-feats", MFCC, "--dither=1"),
    "Mel-MVDR, order 50, no dither": tool("compute-mvdr-feats", MFCC),
}
FROM_MFCC = {
    "CDCN, 250 components, 10 iterations": tool("apply-cdcn", DESCRIBED, "cdcn.npz"),
    "A-HEQ, M=16": tool(
        "apply-cepstral-norm", DESCRIBED, "--method=heq", "--stats=associative", "--codebook=codebook.npz"
    ),
    "Robust front end": tool("apply-robust-frontend", DESCRIBED, "robust-frontend.npz"),
}
STAGES = FROM_AUDIO | FROM_MFCC
COPIES = 3


def prepare(recordings):
    """Lists of audio with their MFCCs, and the models. Returns the seconds of the list `all`."""
    Path("mfcc.conf").write_text("--use-energy=false\n--dither=0\n")
    for name, seconds in ("minutes", 360), ("hour", 3600):
        join_audio(recordings, seconds, f"{name}.wav")
    everything = recordings * COPIES
    lists = {"all": everything, "tenth": everything[::10], "one": recordings[:1]}
    for name, paths in (lists | {"minutes": ["minutes.wav"], "hour": ["hour.wav"]}).items():
        Path(f"{name}.scp").write_text("".join(f"u{index:05} {path}\n" for index, path in enumerate(paths)))
        measure(*FROM_AUDIO["MFCC, no dither"], f"scp:{name}.scp", f"ark:{name}.ark")
    # Applying a model costs the same however long it was trained.
    for model, *flags in ["codebook"], ["cdcn"], ["robust-frontend", "--noisy-frames=100000"]:
        measure(*tool(f"train-{model}", DESCRIBED, *flags, "ark:tenth.ark", f"{model}.npz"))
    return COPIES * sum(map(duration, recordings))


def duration(path):
    with wave.open(str(path)) as audio:
        return audio.getnframes() / audio.getframerate()


def run(name, command, inputs, *flags, output="out.ark"):
    source = f"ark:{inputs}.ark" if name in FROM_MFCC else f"scp:{inputs}.scp"
    return measure(*command, *flags, source, f"ark:{output}")


def speed(seconds, rounds):
    peers = {"kaldi-native-fbank": [sys.executable, Path(__file__).with_name("native_fbank.py")]}
    if shutil.which("compute-mfcc-feats"):
        peers = {"Kaldi's MFCC, no dither": ["compute-mfcc-feats", MFCC]} | peers
    commands = peers | STAGES
    costs = [{name: run(name, command, "all") for name, command in commands.items()} for _ in range(rounds)]
    reference = next(iter(commands))

    def row(name):
        ratios = [turn[name].cpu / turn[reference].cpu for turn in costs]
        return [
            name,
            f"{median(ratios):.2f}",
            f"{min(ratios):.2f} to {max(ratios):.2f}",
            f"{seconds / median(turn[name].cpu for turn in costs):.0f}",
            f"{max(turn[name].megabytes for turn in costs):.0f}",
        ]

    header = ["Stage", f"CPU time over {reference}", "Range", "Times real time", "Peak MB"]
    print_table(f"Speed on {seconds / 3600:.1f} hours of AN4, {rounds} rounds", header, map(row, commands))


def scaling(rounds):
    def row(name):
        start = median(run(name, STAGES[name], "one").cpu for _ in range(2 * rounds + 1))
        tenth, whole, minutes, hour = (
            run(name, STAGES[name], key) for key in ("tenth", "all", "minutes", "hour")
        )
        return [
            name,
            f"{start:.2f}",
            f"{(whole.cpu - start) / (tenth.cpu - start):.1f}",
            f"{whole.megabytes / tenth.megabytes:.2f}",
            f"{(hour.cpu - start) / (minutes.cpu - start):.1f}",
            f"{hour.megabytes:.0f}",
        ]

    header = [
        "Stage",
        "One utterance, CPU s",
        "10 x utterances: time",
        "memory",
        "10 x length: time",
        "One hour, MB",
    ]
    print_table("Start-up and scaling; times are less the start-up", header, map(row, STAGES))


def workers(rounds):
    def row(name):
        gains = []
        for _ in range(rounds):
            one, two = (run(name, STAGES[name], "all", f"--nj={nj}", output=f"{nj}.ark") for nj in (1, 2))
            gains.append(one.wall / two.wall)
        return [name, f"{median(gains):.2f}", "yes" if filecmp.cmp("1.ark", "2.ark", shallow=False) else "NO"]

    print_table("Two workers", ["Stage", "Speed of --nj=2 over --nj=1", "Same bytes"], map(row, STAGES))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--parts", default="speed,scaling,workers")
    options = parser.parse_args()
    recordings = sorted(
        Path(os.environ.get("KALDI_PLUGINS_CORPORA", "")).absolute().glob("an4/wav/*/*/*.wav")
    )
    if not recordings:
        sys.exit("set KALDI_PLUGINS_CORPORA to the folder that `kaldi-plugins download-corpora an4` filled")
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        seconds = prepare(recordings)
        parts = {"speed": lambda rounds: speed(seconds, rounds), "scaling": scaling, "workers": workers}
        for part in options.parts.split(","):
            parts[part](options.rounds)


if __name__ == "__main__":
    main()

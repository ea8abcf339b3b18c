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
from concurrent.futures import ThreadPoolExecutor
from functools import partial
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
# What else an hour must go through: the widest outputs, and the stages that have no target of speed.
HOUR_ONLY = {
    "Mel-MVDR, --output=envelope": tool("compute-mvdr-feats", MFCC, "--output=envelope", "scp:hour.scp"),
    "CDCN, --write-posteriors": tool(
        "apply-cdcn", DESCRIBED, "--write-posteriors=ark:wide.ark", "cdcn.npz", "ark:hour.ark"
    ),
    "VTS": tool("apply-vts", DESCRIBED, "cdcn.npz", "ark:hour.ark"),
    "VTLN warp": tool("estimate-warp", "warp.npz", "scp:hour.scp"),
}
COPIES = 3
PARTS = "speed", "start-up", "scaling", "workers"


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
    measure(*tool("train-warp-gmm", MFCC, "--max-speakers=20", "--num-gauss=8", "scp:tenth.scp", "warp.npz"))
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


def start_up(rounds):
    numpy = "Python importing NumPy"
    turns = [
        {numpy: measure(sys.executable, "-c", "import numpy")}
        | {name: run(name, STAGES[name], "one") for name in STAGES}
        for _ in range(5 * rounds)
    ]

    def row(name):
        ratio = median(turn[name].wall / turn[numpy].wall for turn in turns)
        return [name, f"{median(turn[name].wall for turn in turns):.2f}", f"{ratio:.2f}"]

    header = ["Process", "Seconds", "Over importing NumPy"]
    print_table(f"Start to exit on one utterance, {len(turns)} rounds", header, map(row, turns[0]))


def scaling(rounds):
    def row(name):
        keys = "one", "tenth", "all", "minutes", "hour"
        turns = [{key: run(name, STAGES[name], key) for key in keys} for _ in range(rounds)]
        start = median(turn["one"].cpu for turn in turns)
        time = {key: median(turn[key].cpu for turn in turns) - start for key in keys}
        memory = {key: max(turn[key].megabytes for turn in turns) for key in keys}
        return [
            name,
            f"{time['all'] / time['tenth']:.1f}",
            f"{memory['all'] / memory['tenth']:.2f}",
            f"{time['hour'] / time['minutes']:.1f}",
            f"{memory['hour']:.0f}",
        ]

    def hour_row(name):
        return [name, "", "", "", f"{measure(*HOUR_ONLY[name], 'ark:out.ark').megabytes:.0f}"]

    header = ["Stage", "10 x utterances: time", "memory", "10 x length: time", "One hour, MB"]
    rows = [*map(row, STAGES), *map(hour_row, HOUR_ONLY)]
    print_table(f"Scaling, {rounds} rounds; times are less the start-up", header, rows)


def workers(rounds):
    """Two whole runs at once show what the machine's second core is worth."""

    def row(name):
        def wall(nj, output):
            return run(name, STAGES[name], "all", f"--nj={nj}", output=output).wall

        gains, ceilings = [], []
        for _ in range(rounds):
            two, one = wall(2, "2.ark"), wall(1, "1.ark")
            with ThreadPoolExecutor(2) as pool:
                ceilings.append(sum(one / each for each in pool.map(wall, (1, 1), ("1.ark", "out.ark"))))
            gains.append(one / two)
        same = "yes" if filecmp.cmp("1.ark", "2.ark", shallow=False) else "NO"
        spread = f"{min(gains):.2f} to {max(gains):.2f}"
        return [name, f"{median(gains):.2f}", spread, f"{median(ceilings):.2f}", same]

    header = ["Stage", "Speed of --nj=2 over --nj=1", "Range", "Of two separate runs", "Same bytes"]
    print_table(f"Two workers, {rounds} rounds", header, map(row, STAGES))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--parts", default=",".join(PARTS), help="[%(default)s]")
    options = parser.parse_args()
    if unknown := set(options.parts.split(",")) - set(PARTS):
        parser.error(f"there is no part '{min(unknown)}'")
    recordings = sorted(
        Path(os.environ.get("KALDI_PLUGINS_CORPORA", "")).absolute().glob("an4/wav/*/*/*.wav")
    )
    if not recordings:
        sys.exit("set KALDI_PLUGINS_CORPORA to the folder that `kaldi-plugins download-corpora an4` filled")
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        seconds = prepare(recordings)
        parts = dict(zip(PARTS, (partial(speed, seconds), start_up, scaling, workers), strict=True))
        for part in options.parts.split(","):
            parts[part](options.rounds)


if __name__ == "__main__":
    main()

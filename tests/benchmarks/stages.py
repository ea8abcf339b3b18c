"""Speed and memory of the feature stages on AN4, in turn with Kaldi's MFCC and kaldi-native-fbank.

Without Kaldi's program on the PATH, the ratios are to kaldi-native-fbank.
"""

import argparse
import filecmp
import os
import re
import shutil
import sys
import tempfile
import time
import wave
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

from measure import an4_recordings, join_audio, measure, print_table, tool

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
SEGMENTER = "Segmenter, 48 minutes"
WORKERS_ONLY = {
    "Restoration, 48 minutes": tool("restore-audio", "scp:once.scp"),
    SEGMENTER: tool("segment-audio", "scp:once.scp"),
}
PEERS = {"kaldi-native-fbank": [sys.executable, Path(__file__).absolute().with_name("native_fbank.py")]}
# Our kernels use AVX2 at most. NumPy 2.4 renamed the rest, and it passes over names that it does not know.
WITHOUT_AVX512 = {
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512F AVX512CD "
    "AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL AVX512_SPR",
}
COPIES = 3
PARTS = "speed", "start-up", "scaling", "workers"


def prepare(recordings):
    """Lists of audio with their MFCCs, and the models."""
    Path("mfcc.conf").write_text("--use-energy=false\n--dither=0\n")
    for name, seconds in ("minutes", 360), ("hour", 3600):
        join_audio(recordings, seconds, f"{name}.wav")
    everything = recordings * COPIES
    lists = {"all": everything, "tenth": everything[::10], "once": recordings, "one": recordings[:1]}
    for name, paths in (lists | {"minutes": ["minutes.wav"], "hour": ["hour.wav"]}).items():
        Path(f"{name}.scp").write_text("".join(f"u{index:05} {path}\n" for index, path in enumerate(paths)))
        measure(*FROM_AUDIO["MFCC, no dither"], f"scp:{name}.scp", f"ark:{name}.ark")
    # Applying a model costs the same however long it was trained.
    for model, *flags in ["codebook"], ["cdcn"], ["robust-frontend", "--noisy-frames=100000"]:
        measure(*tool(f"train-{model}", DESCRIBED, *flags, "ark:tenth.ark", f"{model}.npz"))
    measure(*tool("train-warp-gmm", MFCC, "--max-speakers=20", "--num-gauss=8", "scp:tenth.scp", "warp.npz"))


def duration(path):
    with wave.open(str(path)) as audio:
        return audio.getnframes() / audio.getframerate()


def source_of(name, inputs):
    return f"ark:{inputs}.ark" if name in FROM_MFCC else f"scp:{inputs}.scp"


def run(name, command, inputs):
    return measure(*command, source_of(name, inputs), "ark:out.ark")


def speed(rounds, commands, seconds):
    kaldi = {"Kaldi's MFCC, no dither": ["compute-mfcc-feats", MFCC]}
    commands = (kaldi if shutil.which("compute-mfcc-feats") else PEERS) | commands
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


def start_up(rounds, stages):
    numpy = "Python importing NumPy"
    turns = [
        {numpy: measure(sys.executable, "-c", "import numpy")}
        | {name: run(name, stages[name], "one") for name in stages}
        for _ in range(5 * rounds)
    ]

    def row(name):
        ratio = median(turn[name].cpu / turn[numpy].cpu for turn in turns)
        return [name, f"{median(turn[name].cpu for turn in turns):.2f}", f"{ratio:.2f}"]

    header = ["Process", "CPU seconds", "Over importing NumPy"]
    print_table(f"Start to exit on one utterance, {len(turns)} rounds", header, map(row, turns[0]))


def scaling(rounds, stages):
    def row(name):
        keys = "one", "tenth", "all", "minutes", "hour"
        turns = [{key: run(name, stages[name], key) for key in keys} for _ in range(rounds)]
        start = median(turn["one"].cpu for turn in turns)
        cpu = {key: median(turn[key].cpu for turn in turns) - start for key in keys}
        memory = {key: max(turn[key].megabytes for turn in turns) for key in keys}
        return [
            name,
            f"{cpu['all'] / cpu['tenth']:.1f}",
            f"{memory['all'] / memory['tenth']:.2f}",
            f"{cpu['hour'] / cpu['minutes']:.1f}",
            f"{memory['hour']:.0f}",
        ]

    def hour_row(name):
        return [name, "", "", "", f"{measure(*HOUR_ONLY[name], 'ark:out.ark').megabytes:.0f}"]

    header = ["Stage", "10 x utterances: time", "memory", "10 x length: time", "One hour, MB"]
    rows = [*map(row, stages), *map(hour_row, HOUR_ONLY)]
    print_table(f"Scaling, {rounds} rounds; times are less the start-up", header, rows)


def workers(rounds, stages, seconds):
    """Two whole runs at once show what the machine's second core is worth."""
    commands = {name: [*command, source_of(name, "all")] for name, command in stages.items()} | WORKERS_ONLY
    deadline, turns, ceilings, same = time.monotonic() + seconds, [], [], {}

    def wall(name, nj, output):
        return measure(*commands[name], output, f"--nj={nj}").wall

    def walls(name):
        outputs = [f"{nj}.out" if name == SEGMENTER else f"ark:{nj}.out" for nj in (1, 2)]
        times = wall(name, 1, outputs[0]), wall(name, 2, outputs[1])
        same[name] = filecmp.cmp("1.out", "2.out", shallow=False)
        for nj in 1, 2:
            os.remove(f"{nj}.out")
        return times

    first, took = next(iter(commands)), 0
    while len(turns) < rounds and time.monotonic() + took < deadline:
        start = time.monotonic()
        turns.append({name: walls(name) for name in commands})
        with ThreadPoolExecutor(2) as pool:
            together = pool.map(partial(wall, first, 1), ("ark:other.ark", "ark:out.ark"))
            ceilings.append(sum(turns[-1][first][0] / each for each in together))
        took = time.monotonic() - start

    def row(name):
        gains = [turn[name][0] / turn[name][1] for turn in turns]
        alone, spread = median(turn[name][0] for turn in turns), f"{min(gains):.2f} to {max(gains):.2f}"
        return [name, f"{alone:.1f}", f"{median(gains):.2f}", spread, "yes" if same[name] else "NO"]

    header = ["Stage", "Seconds with --nj=1", "Speed of --nj=2", "Range", "Same bytes"]
    print_table(f"Two workers, {len(turns)} rounds", header, map(row, commands))
    print(f"\nTwo separate runs of the first stage at once give {median(ceilings):.2f}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--parts", default=",".join(PARTS), help="empty only prepares [%(default)s]")
    parser.add_argument("--only", default="", help="a regular expression for the rows' names")
    parser.add_argument("--seconds", type=float, default=1e9, help="workers: end the rounds before this time")
    parser.add_argument("--work", type=Path, help="keep the lists and models here, for the next run")
    parser.add_argument("--without-avx512", action="store_true", help="keep NumPy and OpenBLAS to AVX2")
    options = parser.parse_args()
    chosen = list(filter(None, options.parts.split(",")))
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"there is no part '{min(unknown)}'")
    if options.without_avx512:
        os.environ |= WITHOUT_AVX512
    recordings = an4_recordings()

    def wanted(commands):
        return {name: command for name, command in commands.items() if re.search(options.only, name)}

    with tempfile.TemporaryDirectory() as scratch:
        os.makedirs(work := options.work or scratch, exist_ok=True)
        os.chdir(work)
        if not Path("warp.npz").exists():
            prepare(recordings)
        rounds, stages = options.rounds, wanted(STAGES)
        parts = {
            "speed": lambda: speed(rounds, wanted(PEERS) | stages, COPIES * sum(map(duration, recordings))),
            "start-up": lambda: start_up(rounds, stages),
            "scaling": lambda: scaling(rounds, stages),
            "workers": lambda: workers(rounds, stages, options.seconds),
        }
        for part in chosen:
            parts[part]()


if __name__ == "__main__":
    main()

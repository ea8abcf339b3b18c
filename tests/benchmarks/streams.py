"""Memory and speed of the feature streams over ten hours of AN4, each chain in a process of its own."""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, islice

import numpy as np

from kaldi_plugins.features import DeltaStream, MfccOptions, MfccStream, MvdrOptions, MvdrStream, compute_mfcc
from kaldi_plugins.io import read_audio
from kaldi_plugins.robust import (
    Cdcn,
    CdcnOptions,
    CepstralNormaliser,
    FeatureSpace,
    NormalisationOptions,
    train_cdcn,
    train_codebook,
)
from kaldi_plugins.streams import Chain

from measure import an4_recordings, print_table

RATE = 16000
MFCC = MfccOptions(use_energy=False)
SPACE = FeatureSpace(mfcc=MFCC)


def normaliser(clean, **options):
    options = NormalisationOptions(stats="running", **options)
    return CepstralNormaliser(options, codebook=train_codebook(clean, space=SPACE), space=SPACE).stream()


def cdcn(clean):
    return Cdcn(train_cdcn(clean, space=SPACE), CdcnOptions(running=True), space=SPACE).stream()


CHAINS = {
    "MFCC, CDCN, deltas": lambda clean: Chain(MfccStream(MFCC), cdcn(clean), DeltaStream()),
    "Mel-MVDR, HEQ, ARMA": lambda clean: Chain(
        MvdrStream(MvdrOptions(use_energy=False)), normaliser(clean, method="heq", arma=2)
    ),
    "MFCC, CMVN": lambda clean: Chain(MfccStream(MFCC), normaliser(clean, method="cmvn")),
}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3 / 1.024
    )


def row(name, hours):
    utterances = [read_audio(path).samples for path in an4_recordings()[::25]]
    stream = CHAINS[name]([compute_mfcc(samples, MFCC) for samples in utterances])
    audio = np.concatenate(utterances)
    audio = audio[: len(audio) // (2 * RATE) * 2 * RATE]

    def feed(seconds, piece_seconds):
        """Returns how many times real time that was."""
        start, pieces = time.process_time(), cycle(audio.reshape(-1, round(piece_seconds * RATE)))
        for piece in islice(pieces, round(seconds / piece_seconds)):
            stream.accept(piece)
        return seconds / (time.process_time() - start)

    speeds = [feed(20, 0.01), feed(40, 0.1), feed(540, 2)]
    early = peak_megabytes()
    feed(3600 * hours - 600, 2)
    return [name, *(f"{speed:.0f}" for speed in speeds), f"{early:.1f}", f"{peak_megabytes():.1f}"]


def in_own_process(name, hours):
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(row, name, hours).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=10)
    hours = max(parser.parse_args().hours, 1 / 6)
    header = [
        "Chain",
        "Times real time: pieces of 10 ms",
        "100 ms",
        "2 s",
        "Peak MB: 10 minutes",
        f"{hours:g} hours",
    ]
    print_table("Streams on AN4", header, (in_own_process(name, hours) for name in CHAINS))


if __name__ == "__main__":
    main()

"""Our WPE against nara_wpe at the same settings, on real recordings: the difference, and the CPU time."""

import os
import time

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from nara_wpe import wpe as nara
from nara_wpe.utils import stft

from kaldi_plugins import kernels
from kaldi_plugins.io import read_audio
from kaldi_plugins.io.resources import corpora_folder
from kaldi_plugins.restore import wpe

from measure import print_table


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def row(microphones, taps):
    paths = [corpora_folder() / f"voices/sp0093-babb-{name}/audio.wav" for name in microphones]
    spectra = stft(np.array([read_audio(path).samples for path in paths]), 512, 128)
    by_bin = np.ascontiguousarray(spectra.transpose(2, 0, 1))
    theirs = [timed(form, by_bin, taps, 3, 3) for form in (nara.wpe_v7, nara.wpe_v8)]
    expected, least = theirs[0][0].T, min(seconds for _, seconds in theirs)
    found, compiled = timed(wpe.iterated, spectra.swapaxes(0, 1), taps, 3, 3)
    variant, kernels.variant = kernels.variant, lambda: None
    plain = timed(wpe.iterated, spectra.swapaxes(0, 1), taps, 3, 3)[1]
    kernels.variant = variant
    difference = 20 * np.log10(np.linalg.norm(found - expected) / np.linalg.norm(expected))
    return f"{len(paths)} x {taps}", f"{difference:.0f}", f"{compiled / least:.2f}", f"{plain / least:.2f}"


if __name__ == "__main__":
    header = "Microphones x taps", "Difference, dB", "CPU time", "Without the kernels"
    print_table("WPE over nara_wpe's fastest form", header, [row(["mc05"], 30), row(["mc03", "mc05"], 10)])

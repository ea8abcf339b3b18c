"""The README's picture: the benchmark's first sentence before and after, and what PocketSphinx hears."""

import argparse
import textwrap

import matplotlib.pyplot as plt

from kaldi_plugins.features import FbankOptions, compute_fbank
from kaldi_plugins.io import Waveform
from kaldi_plugins.restore import restore_audio
from kaldi_plugins.workflows.recognisers import Utterance, open_recogniser

from restore_conditions import RATE, heard_in, librispeech


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("png")
    path, sentence = parser.parse_args().png, librispeech(3)[1]  # the first is a title
    utterance = sentence._replace(samples=sentence.samples[: 7 * RATE])
    noisy = heard_in("simulated room", utterance, "test")
    versions = {
        "As spoken": utterance.samples,
        "In a noisy room": noisy,
        "After restore-audio": restore_audio(noisy, RATE),
    }
    keyed = [Utterance(str(n), str(n), Waveform(each, RATE)) for n, each in enumerate(versions.values())]
    found = open_recogniser("pocketsphinx").recognise(keyed)
    heard = [[word.text for word in found[each.key]] for each in keyed]
    spectra = [compute_fbank(each, FbankOptions(num_mel_bins=64)) for each in versions.values()]
    figure, panels = plt.subplots(1, 3, figsize=(10, 2.7), layout="constrained")
    top = spectra[0].max()
    for panel, title, spectrum, words in zip(panels, versions, spectra, heard, strict=True):
        panel.imshow(spectrum.T, origin="lower", aspect="auto", cmap="magma", vmin=top - 14, vmax=top)
        panel.set(title=title, xticks=[], yticks=[], xlabel=textwrap.fill(f'"{" ".join(words).lower()}"', 44))
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main()

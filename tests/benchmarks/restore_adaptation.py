"""What adapting restoration to one noise gains, in word errors of Kaldi's triphones on AN4."""

import argparse
import functools
import os
from pathlib import Path

import kaldialign
import numpy as np

from kaldi_plugins.asr import DecodeOptions, Decoder
from kaldi_plugins.augment.noise import without_rumble
from kaldi_plugins.corpora.sounds import load_audio
from kaldi_plugins.corpora.sources import audio_files
from kaldi_plugins.features import MfccOptions, compute_mfcc
from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.restore import RestoreModel, restore_audio, train_restore

from measure import print_table
from restore_conditions import RATE, an4_speech, heard_at, heard_in


def triphones(utterances):
    """The words that Kaldi's AN4 triphones find in MFCCs less each speaker's mean."""
    if "KALDI_PLUGINS_REFERENCE" not in os.environ:
        raise SystemExit("set KALDI_PLUGINS_REFERENCE to the folder that holds kaldi-reference/an4-tri1")
    folder = Path(os.environ["KALDI_PLUGINS_REFERENCE"], "kaldi-reference")
    files = folder / "an4-tri1/final.mdl", folder / "an4-tri1/HCLG.fst", folder / "lang"
    decoder = Decoder.load(*files, DecodeOptions(beam=16, acoustic_scale=0.1))
    features = [
        (each.speaker, compute_mfcc(each.samples, MfccOptions(use_energy=False))) for each in utterances
    ]
    means = {
        speaker: np.concatenate([matrix for owner, matrix in features if owner == speaker]).mean(axis=0)
        for speaker in dict(features)
    }
    return [decoder.decode(matrix - means[speaker]).words for speaker, matrix in features]


def word_error(recognise, utterances, process):
    found = recognise([each._replace(samples=np.rint(process(each.samples))) for each in utterances])
    errors = sum(
        kaldialign.edit_distance(u.words, w)["total"] for u, w in zip(utterances, found, strict=True)
    )
    return f"{100 * errors / sum(len(each.words) for each in utterances):.1f}"


def adapt(name, arguments):
    """To the first half of a recording that the model has not heard; the test has the second half."""
    path = next(path for path in audio_files("dev-noise/ambience") if path.stem == name)
    first, second = np.array_split(without_rumble(load_audio(path, RATE), RATE), 2)
    shipped = RestoreModel.load(arguments.model)
    speech = map(read_audio, audio_files("librispeech/speakers"))
    adapted = train_restore(speech, noise=[Waveform(first, RATE)], init=shipped)
    clean = an4_speech(arguments.part)
    sets = [[u._replace(samples=heard_at(snr, u, [second])) for u in clean] for snr in (10, 0)]
    sets += [[u._replace(samples=heard_in(c, u, arguments.part)) for u in clean] for c in ("clean", "10 dB")]
    processes = {
        "None": np.array,
        "Shipped model": functools.partial(restore_audio, rate=RATE, model=shipped),
        f"Adapted to {len(first) / RATE:.0f} s of it": functools.partial(
            restore_audio, rate=RATE, model=adapted
        ),
    }
    rows = (
        [title, *(word_error(triphones, each, process) for each in sets)]
        for title, process in processes.items()
    )
    print_table("WER of triphones", ["Front end", f"{name}, 10 dB", "0 dB", "clean", "other noises"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("noise", help="one of the development ambiences, such as birds or coffee-shop")
    parser.add_argument("--part", choices=["dev", "test"], default="test")
    parser.add_argument("--model", default="shipped")
    arguments = parser.parse_args()
    adapt(arguments.noise, arguments)


if __name__ == "__main__":
    main()

"""Word errors of recognisers that are not retrained, with restoration and with other front ends."""

import argparse
import functools

import kaldialign
import numpy as np

from kaldi_plugins.augment.noise import without_rumble
from kaldi_plugins.corpora.sounds import load_audio
from kaldi_plugins.corpora.sources import audio_files
from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.restore import RestoreModel, RestoreStream, restore_audio, train_restore

import restore_peers
from measure import print_table
from restore_conditions import CONDITIONS, RATE, an4_speech, heard_at, heard_in, librispeech

FRONT_ENDS = ("none", "own", "rnnoise", "restore", "stream")
TITLES = ("None", "Its own noise removal", "RNNoise", "restore-audio", "restore-audio --stream")


def word_error(recognise, utterances, process):
    found = recognise([each._replace(samples=np.rint(process(each.samples))) for each in utterances])
    errors = sum(
        kaldialign.edit_distance(u.words, w)["total"] for u, w in zip(utterances, found, strict=True)
    )
    return f"{100 * errors / sum(len(each.words) for each in utterances):.1f}"


def compare(name, speech, arguments):
    model = RestoreModel.load(arguments.model)
    processes = {
        "rnnoise": lambda samples: restore_peers.rnnoise(samples, RATE),
        "restore": lambda samples: restore_audio(samples, RATE, model=model),
        "stream": lambda samples: np.concatenate(list(RestoreStream(RATE, model=model).run([samples]))),
    }
    sets = [[u._replace(samples=heard_in(c, u, arguments.part)) for u in speech] for c in CONDITIONS]

    def rows():
        for front_end, title in zip(FRONT_ENDS, TITLES, strict=True):
            recognise = getattr(restore_peers, name)
            if front_end == "own":
                recognise = functools.partial(recognise, remove_noise=True)
            if front_end in arguments.front_ends and (front_end != "own" or name == "pocketsphinx"):
                yield [
                    title,
                    *(word_error(recognise, each, processes.get(front_end, np.array)) for each in sets),
                ]

    words = sum(len(each.words) for each in speech)
    print_table(f"WER of {name}, on {words} words", ["Front end", *CONDITIONS], rows())


def adapt(name, arguments):
    """To the first half of a recording that the model has not heard; the test has the second half."""
    path = next(path for path in audio_files("dev-noise/ambience") if path.stem == name)
    first, second = np.array_split(without_rumble(load_audio(path, RATE), RATE), 2)
    shipped = RestoreModel.load(arguments.model)
    speech = map(read_audio, audio_files("librispeech/speakers"))
    adapted = train_restore(speech, noise=[Waveform(first, RATE)], init=shipped)
    clean = an4_speech(arguments.part)
    sets = [[u._replace(samples=heard_at(snr, u, [second])) for u in clean] for snr in (10, 0)]
    sets += [[u._replace(samples=heard_in(c, u, arguments.part)) for u in clean] for c in CONDITIONS[:2]]
    processes = {
        "None": np.array,
        "Shipped model": functools.partial(restore_audio, rate=RATE, model=shipped),
        f"Adapted to {len(first) / RATE:.0f} s of it": functools.partial(
            restore_audio, rate=RATE, model=adapted
        ),
    }
    rows = (
        [title, *(word_error(restore_peers.triphones, each, process) for each in sets)]
        for title, process in processes.items()
    )
    print_table("WER of triphones", ["Front end", f"{name}, 10 dB", "0 dB", "clean", "other noises"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=["dev", "test"], default="test", help="dev is for triphones only")
    parser.add_argument("--recognisers", nargs="+", default=["triphones", "pocketsphinx"])
    parser.add_argument("--front-ends", nargs="+", choices=FRONT_ENDS, default=FRONT_ENDS)
    parser.add_argument("--model", default="shipped")
    parser.add_argument("--words", type=int, default=450, help="of each of LibriSpeech's two chapters")
    parser.add_argument("--adapt", metavar="NOISE", help="show what adapting gains, as to coffee-shop")
    arguments = parser.parse_args()
    if arguments.adapt:
        adapt(arguments.adapt, arguments)
        return
    if "triphones" in arguments.recognisers:
        compare("triphones", an4_speech(arguments.part), arguments)
    if "pocketsphinx" in arguments.recognisers and arguments.part == "test":
        compare("pocketsphinx", librispeech(arguments.words), arguments)


if __name__ == "__main__":
    main()

"""The word error of transcribe on AN4's test set, shuffled and joined into a show of ten speakers.

It needs AN4, Kaldi's programs, and a Kaldi system that was trained on AN4: by default the SAT system in
$KALDI_PLUGINS_REFERENCE.
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np

from kaldi_plugins.asr.scoring import count_errors
from kaldi_plugins.augment.levels import active_level
from kaldi_plugins.augment.noise import add_noise
from kaldi_plugins.corpora.an4 import read_an4
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.io.audio.writer import AudioForm, write_audio
from kaldi_plugins.restore import restore_audio
from kaldi_plugins.segment import segment_audio
from kaldi_plugins.segment.speakers.scoring import score_diarisation
from kaldi_plugins.workflows.recognisers import RecogniserOptions, Utterance, open_recogniser

from measure import measure, print_table, tool
from real_recordings import loud_spans

RATE = 16000
CORPORA = Path(os.environ.get("KALDI_PLUGINS_CORPORA", ""))


def shuffled(seed):
    test = read_an4(CORPORA / "an4", "test")
    chosen = (test[index] for index in np.random.default_rng(seed).permutation(len(test)))
    return [(Utterance(each.key, each.speaker, read_audio(each.audio)), each.words) for each in chosen]


def wer(show, words):
    errors = count_errors([word for _, said in show for word in said], words)
    return f"{100 * errors.errors / errors.words:.1f}"


def recognised(recogniser, utterances):
    found = recogniser.recognise(utterances)
    return [word.text for each in utterances for word in found[each.key]]


def cut(samples, pieces):
    """Without diarisation, each segment is its own speaker."""
    spans = ((p.speaker, slice(round(p.start * RATE), round(p.end * RATE))) for p in pieces if p.is_speech)
    return [
        Utterance(f"u{n}", who or f"u{n}", Waveform(samples[span], RATE))
        for n, (who, span) in enumerate(spans)
    ]


def speakers(show, recogniser, arguments, folder):
    samples = np.concatenate([each.audio.samples for each, _ in show])
    write_audio(folder / "show.wav", [samples[:, None]], AudioForm(RATE))
    flags = [f"--recogniser={arguments.recogniser}", f"--mfcc-config={folder}/mfcc.conf"]
    cost = measure(*tool("transcribe", *flags, f"--text={folder}/text", folder / "show.wav"))
    yield ["`transcribe`", wer(show, (folder / "text").read_text().split()[1:]), f"{cost.cpu:.0f}"]
    if arguments.baselines:
        alone = cut(samples, segment_audio(samples, RATE, "shipped"))
        yield ["Each segment its own speaker", wer(show, recognised(recogniser, alone)), ""]
        yield [
            "The true cuts and speakers",
            wer(show, recognised(recogniser, [each for each, _ in show])),
            "",
        ]


def orders(show, recogniser, noises):
    """After every fifth utterance come five seconds of noise alone. The SNR is 10 dB."""
    parts, turns, gaps, time = [], [], [], 0
    for number, (utterance, _) in enumerate(show, 1):
        parts.append(utterance.audio.samples)
        turns += [(time + start, time + end, utterance.speaker) for start, end in loud_spans(parts[-1])]
        time += utterance.audio.duration
        if number % 5 == 0:
            parts.append(np.zeros(5 * RATE, np.float32))
            gaps.append((time, time := time + 5))
    clean = np.concatenate(parts)
    for name in noises:
        sound = read_audio(CORPORA / "noise" / f"{name}.mp3")
        noise = np.resize(resample(sound.samples, sound.rate, RATE), len(clean))
        noisy = add_noise(clean, noise, active_level(clean, RATE) - 10, measured=noise)
        restored = restore_audio(noisy, RATE)
        for order, segmented in ("Segment first", noisy), ("Restore first", restored):
            pieces = segment_audio(segmented, RATE, "shipped", speakers="auto")
            found = [(piece.start, piece.end, piece.speaker) for piece in pieces if piece.is_speech]
            false = score_diarisation([], found, regions=gaps).false_alarm / (5 * len(gaps))
            errors = score_diarisation(turns, found, collar=0.25)
            rates = false, errors.missed / errors.scored, errors.confusion / errors.scored
            words = wer(show, recognised(recogniser, cut(restored, pieces))) if recogniser else ""
            yield [name, order, *(f"{100 * rate:.1f}" for rate in rates), words]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    reference = Path(os.environ.get("KALDI_PLUGINS_REFERENCE", ""), "kaldi-reference", "an4-sat")
    parser.add_argument("--recogniser", default=str(reference))
    parser.add_argument("--seeds", type=int, nargs="*", default=[0, 1, 2], help="one for each shuffle")
    parser.add_argument(
        "--baselines", action="store_true", help="also without speakers, and with the true ones"
    )
    parser.add_argument("--order", nargs="+", metavar="NOISE", help="restore before segmenting, or after?")
    parser.add_argument("--no-wer", action="store_true", help="with --order, skip the recogniser")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        (config := Path(name, "mfcc.conf")).write_text("--use-energy=false\n")
        recogniser = open_recogniser(
            RecogniserOptions(recogniser=arguments.recogniser, mfcc_config=str(config))
        )
        if arguments.order:
            header = ["Noise", "Order", "Noise kept", "Speech missed", "Wrong speaker", "WER"]
            rows = orders(shuffled(0), None if arguments.no_wer else recogniser, arguments.order)
            print_table("The show in noise, in percent", header, rows)
            return
        for seed in arguments.seeds:
            rows = speakers(shuffled(seed), recogniser, arguments, Path(name))
            print_table(f"The show, shuffle {seed}", ["Cuts and speakers", "WER", "CPU seconds"], rows)


if __name__ == "__main__":
    main()

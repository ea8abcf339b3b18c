"""Speech given to the wrong speaker, and changes of speaker that are cut, beside other speaker embeddings.

Usage: tests/benchmarks/run.sh diarisation [--methods shipped given resemblyzer X.onnx X.npz] [--rows WORD...]

It needs 'kaldi-plugins download-corpora development', and for Resemblyzer PyTorch and 'pip install --no-deps
resemblyzer'. All embeddings get the same speech and resegmentation. The collar is 0.25 s, and overlaps are
not scored. Missed speech and false alarms are those of the first method. The method 'given' is the shipped
model, told the number of speakers.
"""

import argparse
import math
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from conversations import conversations
from segmenter_accuracy import changes_cut

from kaldi_plugins.corpora.segmenter_audio import load_mono
from kaldi_plugins.corpora.sources import audio_files
from kaldi_plugins.segment import (
    DiarisationErrors,
    SegmentOptions,
    load_segmenter,
    score_diarisation,
    segment_audio,
)
from kaldi_plugins.segment.neural.features import RATE
from kaldi_plugins.segment.neural.timeline import timeline
from kaldi_plugins.segment.speakers.diarisation import Diariser

from measure import print_table


def diariser(method):
    """A function from a conversation to pieces with speakers."""
    if method == "given":
        return lambda item: segment_audio(
            item.samples, RATE, "shipped", full_scale=32768, speakers=item.speakers
        )
    if method == "resemblyzer":
        return resemblyzer()
    is_onnx = method.endswith(".onnx")
    model = load_segmenter("shipped" if is_onnx else method)
    options = SegmentOptions(speakers="auto", speaker_model=method if is_onnx else None)
    return lambda item: segment_audio(item.samples, RATE, model, options, full_scale=32768)


def resemblyzer():
    from kaldi_plugins.segment.training.teacher import Teacher

    teacher = Teacher()
    # Its embeddings all lie in one orthant, so they are centred, as those of other models are by training.
    mean = teacher(
        np.array([np.resize(load_mono(path), 2 * RATE) for path in audio_files("librispeech/speakers")[1::6]])
    ).mean(axis=0)

    def diarise(item):
        own = Diariser(item.samples, RATE, None, SegmentOptions(speakers="auto"))
        own.embedder = lambda window: teacher(window[None])[0] - mean
        return own.diarise(timeline(own.frames, SegmentOptions(speaker_changes=0, max_duration=300)))

    return diarise


def scored(items, results):
    """The errors, and in how many items the number of speakers is right."""
    errors, right = DiarisationErrors(), 0
    for item, pieces in zip(items, results, strict=True):
        turns = [(piece.start, piece.end, piece.speaker) for piece in pieces if piece.is_speech]
        errors += score_diarisation(item.turns, turns, collar=0.25, skip_overlap=True)
        right += len({turn[2] for turn in turns}) == item.speakers
    return errors, right


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--methods", nargs="+", default=["shipped"])
    parser.add_argument("--rows", nargs="+", default=[""], help="only the rows whose names hold one of these")
    options = parser.parse_args()
    methods = {Path(method).stem: diariser(method) for method in options.methods}
    sets = {row: items for row, items in conversations().items() if any(word in row for word in options.rows)}
    minutes = {row: sum(item.seconds for item in items) / 60 for row, items in sets.items()}
    seconds = defaultdict(float)

    def rows():
        for row, items in sets.items():
            cells, rest = [], None
            for method, diarise in methods.items():
                start = time.process_time()
                results = [diarise(item) for item in items]
                seconds[method] += time.process_time() - start
                errors, right = scored(items, results)
                cells.append(f"{errors.percent(errors.confusion):.1f} ({right}/{len(items)})")
                rest = rest or [f"{errors.percent(each):.1f}" for each in (errors.missed, errors.false_alarm)]
            yield [row, f"{minutes[row]:.0f}", *cells, *rest]
        total = sum(minutes.values())
        yield ["CPU seconds an hour", "", *(f"{60 * each / total:.0f}" for each in seconds.values()), "", ""]

    def changes(items, model, options=None):
        """From the first turn on: the meeting begins with talk that has no labels."""
        items = [item.part(int(item.turns[0][0]), math.ceil(item.seconds)) for item in items]
        results = [segment_audio(item.samples, RATE, model, options, full_scale=32768) for item in items]
        spans = [[piece[:2] for piece in pieces if piece.is_speech] for pieces in results]
        return "{:.0f} ({:.1f})".format(*changes_cut(items, spans))

    title = "Percent of speech given to the wrong speaker (recordings whose speakers are counted right)"
    print_table(title, ["Development set", "Minutes", *methods, "Missed", "False alarm"], rows())
    if models := [method for method in options.methods if method == "shipped" or method.endswith(".npz")]:
        print_table(
            "With no flag: percent of the changes cut within 1 s (false cuts a minute)",
            ["Development set", *(Path(model).stem for model in models), "`--speaker-changes=0`"],
            (
                [
                    row,
                    *(changes(items, model) for model in models),
                    changes(items, models[0], SegmentOptions(speaker_changes=0)),
                ]
                for row, items in sets.items()
                if items[0].changes
            ),
        )


if __name__ == "__main__":
    main()

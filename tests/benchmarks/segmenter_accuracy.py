"""What the segmenters keep, drop and cut in real recordings, and their CPU time, beside silero-vad.

Usage: tests/benchmarks/run.sh segmenter_accuracy [--model FILE] [--methods shipped speakers live none ...]

It needs 'kaldi-plugins download-corpora training development', and for silero-vad the extra 'peers'.
"""

import argparse
import time
from collections import defaultdict
from itertools import pairwise

import numpy as np

from kaldi_plugins.segment import SegmentStream, load_segmenter, segment_audio
from kaldi_plugins.segment.neural.features import RATE
from kaldi_plugins.streams import join

from measure import print_table
from real_recordings import closed, development_set

TOLERANCE = 1.0
METHODS = ("shipped", "speakers", "live", "none", "silero-vad")


def detector(method, model):
    """A function from samples to the start and end of each piece of speech."""
    if method == "silero-vad":
        return silero()

    def detect(samples):
        if method == "live":
            pieces = join(SegmentStream(RATE, model).run([samples]))
        else:
            own, speakers = None if method == "none" else model, "auto" if method == "speakers" else None
            pieces = segment_audio(samples, RATE, own, full_scale=32768, speakers=speakers)
        return [(piece.start, piece.end) for piece in pieces if piece.is_speech]

    return detect


def silero():
    """With its default options, on ONNX Runtime, the faster of its two engines."""
    import torch
    from silero_vad import get_speech_timestamps, load_silero_vad

    torch.set_num_threads(1)
    model = load_silero_vad(onnx=True)

    def detect(samples):
        found = get_speech_timestamps(torch.from_numpy(np.float32(samples / 32768)), model)
        return closed((each["start"] / RATE, each["end"] / RATE) for each in found)

    return detect


def percent_kept(items, results):
    kept = sum(
        max(min(end, last) - max(start, first), 0)
        for item, found in zip(items, results, strict=True)
        for start, end in item.spans
        for first, last in closed(found)
    )
    return 100 * kept / sum(end - start for item in items for start, end in item.spans)


def changes_cut(items, results):
    """The percentage of changes with a cut, and the other cuts a minute, those for length included."""
    hits = cuts = 0
    for item, found in zip(items, results, strict=True):
        free = [(before[1], after[0]) for before, after in pairwise(found)]
        cuts += len(free)
        for start, end in item.changes:
            near = [cut for cut in free if cut[0] - TOLERANCE <= end and start <= cut[1] + TOLERANCE]
            if near:
                free.remove(near[0])
                hits += 1
    minutes = sum(len(item.samples) for item in items) / RATE / 60
    return 100 * hits / sum(len(item.changes) for item in items), (cuts - hits) / minutes


def cell(row, items, results):
    if row.startswith("Changes"):
        return "{:.0f} ({:.1f})".format(*changes_cut(items, results))
    kept = percent_kept(items, results)
    return f"{kept if row.startswith('Kept') else 100 - kept:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", default="shipped")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    options = parser.parse_args()
    detectors = {method: detector(method, load_segmenter(options.model)) for method in options.methods}
    seconds, minutes = defaultdict(float), {}

    def rows():
        for row, items in development_set().items():
            minutes[row] = sum(len(item.samples) for item in items) / RATE / 60
            cells = [row, f"{minutes[row]:.0f}"]
            for method, detect in detectors.items():
                start = time.process_time()
                results = [detect(item.samples) for item in items]
                seconds[method] += time.process_time() - start
                cells.append(cell(row, items, results))
            yield cells
        total = sum(minutes.values())
        yield [
            "CPU seconds an hour",
            f"{total:.0f}",
            *(f"{60 * each / total:.1f}" for each in seconds.values()),
        ]

    title = "Percent of the time, or of the changes (false cuts a minute)"
    print_table(title, ["Development set", "Minutes", *detectors], rows())


if __name__ == "__main__":
    main()

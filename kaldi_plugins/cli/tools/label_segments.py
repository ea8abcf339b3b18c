"""Give each segment the class of a segmenter that its labels have for the longest time.

A segment without labelled speech is left out, with a warning.

Example: kaldi-plugins label-segments segmenter.npz data/train/labels data/train/segments utt2class
See also: classify-audio, adapt-gmm
"""

import math

from kaldi_plugins.errors import UnusableUtteranceError
from kaldi_plugins.io.kaldi.segments import Segment, read_segments
from kaldi_plugins.io.nist.labels import LabelFile, longest_within
from kaldi_plugins.io.text import write_map
from kaldi_plugins.run.tables import map_utterances
from kaldi_plugins.segment.classes import BaseClass
from kaldi_plugins.segment.timeline import load_with_classes

TASK = "audio"


def main(model: str, labels: str, segments: str, utt2class_out: str) -> None:
    class_of, file = load_with_classes(model).class_of, LabelFile(labels)

    def look_up(_: str, segment: Segment) -> str:
        speech = [label for label in file.labels.get(segment.recording, ()) if label.sex != "-"]
        end = math.inf if segment.end == -1 else segment.end
        if name := longest_within(speech, segment.start, end, lambda label: class_of(BaseClass.of(label))):
            return name
        raise UnusableUtteranceError(f"{labels} has no speech in it")

    table = ((segment.key, segment) for segment in read_segments(segments))
    write_map(utt2class_out, dict(map_utterances(table, look_up)))

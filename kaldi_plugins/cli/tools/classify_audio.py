"""Give each utterance the class of speech that fits it best, to route it to a specialist recogniser.

The model is a file of train-segmenter, or the word shipped.

Example: kaldi-plugins classify-audio --segments=segments segmenter.npz scp:wav.scp utt2class
See also: train-segmenter, segment-audio
"""

from kaldi_plugins.features.tools.audio_options import AudioOptions
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.text import write_map
from kaldi_plugins.run.tables import map_utterances
from kaldi_plugins.segment import Segmenter, classify_audio
from kaldi_plugins.segment.timeline import load_with_classes

TASK = "audio"


def main(model: str, wav_rspecifier: str, utt2class_out: str, options: AudioOptions) -> None:
    segmenter = load_with_classes(model)

    def classify(_: str, waveform: Waveform) -> str:
        rate = segmenter.sample_frequency if isinstance(segmenter, Segmenter) else waveform.rate
        options.require_rate(waveform.rate, rate, trained=True)
        return classify_audio(options.samples_at(waveform, rate), rate, segmenter)

    write_map(utt2class_out, dict(map_utterances(options.read(wav_rspecifier), classify)))

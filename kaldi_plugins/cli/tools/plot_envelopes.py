"""Plot the FFT, LP, MVDR and Mel-MVDR spectra of a high-pitched vowel, which is found in the audio.

Example: kaldi-plugins plot-envelopes --config=conf/mfcc.conf --corpus=AN4 scp:wav.scp envelopes.png
See also: compute-mvdr-feats
"""

from dataclasses import dataclass

from kaldi_plugins.features import MfccOptions
from kaldi_plugins.features.framing import utterance_seed
from kaldi_plugins.features.tools.audio_options import AudioOptions
from kaldi_plugins.features.voicing import Vowel, clearest_vowel
from kaldi_plugins.features.vtln import speech_frames
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.figures import open_figure
from kaldi_plugins.io.kaldi.specifiers import is_specifier
from kaldi_plugins.options import option
from kaldi_plugins.report.envelope_plot import draw_envelopes
from kaldi_plugins.run.tables import map_utterances

TASK = "score"
_FRAMES_PER_UTTERANCE = 500


@dataclass(frozen=True, kw_only=True)
class ToolOptions(AudioOptions):
    corpus: str | None = option(None, "Name of the corpus, for the title")


def main(wav_rspecifier: str, plot_out: str, mfcc: MfccOptions, options: ToolOptions) -> None:
    def find(key: str, waveform: Waveform) -> Vowel:
        samples, seed = options.samples_at(waveform, mfcc.sample_frequency), utterance_seed(key, options.seed)
        return clearest_vowel(speech_frames(samples, mfcc, _FRAMES_PER_UTTERANCE, seed=seed), mfcc)

    with open_figure(plot_out, height=7) as figure:
        table = options.read(wav_rspecifier if is_specifier(wav_rspecifier) else f"scp:{wav_rspecifier}")
        key, vowel = max(map_utterances(table, find), key=lambda entry: entry[1].clarity)
        source = f"{options.corpus}, {key}" if options.corpus else key
        draw_envelopes(figure, vowel.frame, mfcc, f"A vowel at {vowel.pitch:.0f} Hz ({source})")

"""Train the GMM under which estimate-warp finds VTLN warps. It needs no transcripts.

Give the feature options that the warps are for; the model keeps them. The default, --envelope=fft, is for
compute-mfcc-feats and compute-fbank-feats. Without --spk2utt, each utterance is a speaker.

Example: train-warp-gmm --config=conf/mfcc.conf --envelope=mel-mvdr --spk2utt=ark:spk2utt scp:wav.scp warp.gmm
See also: estimate-warp
"""

from kaldi_plugins.features.mvdr_options import FrontEndOptions
from kaldi_plugins.features.tools.speaker_speech import SpeechOptions
from kaldi_plugins.features.tools.warps import run_warp_training
from kaldi_plugins.features.vtln import WarpTrainingOptions
from kaldi_plugins.run.shards import PhaseOptions

TASK = "features"


def main(
    wav_rspecifier: str,
    gmm_out: str,
    front_end: FrontEndOptions,
    training: WarpTrainingOptions,
    options: SpeechOptions,
    phases: PhaseOptions,
) -> None:
    run_warp_training(wav_rspecifier, gmm_out, front_end, training, options, phases)

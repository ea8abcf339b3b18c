"""Plot CDCN's convergence, its channel estimates against the true ones, and spectrograms before and after.

For the first words of one utterance, it also sets CDCN against mean subtraction and against the training
microphone, and shows the posteriors.

The data directory has the features of the same utterances under each microphone, keyed as by prepare-an4.

Example: kaldi-plugins plot-cdcn --input=fbank --mfcc-config=conf/mfcc.conf cdcn.npz exp/fbank/test plots
"""

from pathlib import Path

from kaldi_plugins.report.cdcn_study import StudyOptions, plot_cdcn
from kaldi_plugins.robust import CdcnModel

TASK = "score"


def main(model: str, data_dir: Path, plot_dir: Path, options: StudyOptions) -> None:
    plot_cdcn(CdcnModel.load(model), data_dir, plot_dir, options)

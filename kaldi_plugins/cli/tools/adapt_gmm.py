"""Adapt a model's means by MLLR, to all the utterances or to each class of them.

Alignments of the transcripts (align-gmm) make it supervised, and those of a first pass (decode-gmm
--write-alignments) unsupervised. It writes <out-dir>/final.mdl or, with --utt2class, <out-dir>/CLASS.mdl, in
Kaldi's format. With --class-models, each class starts from its model there. With --phase=gather, give each
job its own features and alignments.

Example: kaldi-plugins adapt-gmm --utt2class=utt2class final.mdl scp:feats.scp ark:ali.ark exp/specialists
See also: decode-gmm, classify-audio, label-segments
"""

from pathlib import Path

from kaldi_plugins.asr.mllr import MllrOptions
from kaldi_plugins.asr.recogniser_input import InputOptions
from kaldi_plugins.asr.routing import RoutingOptions
from kaldi_plugins.asr.tools.adaptation import run_adaptation
from kaldi_plugins.io.protection import note_written
from kaldi_plugins.run.shards import PhaseOptions

TASK = "recognise"


def main(
    model: str,
    feats_rspecifier: str,
    alignments_rspecifier: str,
    out_dir: Path,
    options: MllrOptions,
    routing: RoutingOptions,
    source: InputOptions,
    phases: PhaseOptions,
) -> None:
    # local/adapt_gmm.sh, as every release has installed it, updates its own copy of the model in each pass.
    if ".pieces" in Path(model).parts:
        note_written(model)
    experiment, table = source.read_for(model, feats_rspecifier)
    run_adaptation(experiment.model, table, alignments_rspecifier, out_dir, options, routing, phases)
    if phases.phase != "gather" and not routing.utt2class:
        experiment.copy_pipeline(out_dir)

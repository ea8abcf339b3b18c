"""Write the best paths of Kaldi's lattices as a CTM that gives each word the probability that it is right.

<model> is the experiment directory or its final.mdl. <lattices> is a decoding directory, a file such as
lat.1.gz, or an rspecifier. The acoustic scale and the word penalty are those of the confidence model.

Example: kaldi-plugins apply-lattice-confidence c.npz exp/tri3 exp/tri3/graph exp/tri3/test test.ctm
See also: train-lattice-confidence, score-confidence; apply-confidence for the embedded decoder
"""

import logging
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass

from kaldi_plugins.asr.ctm_times import Timeline
from kaldi_plugins.asr.experiment import Experiment
from kaldi_plugins.confidence import ConfidenceModel, ScoredWord
from kaldi_plugins.confidence.tools.lattice_words import LatticeOptions, measure_lattices, timed_lang
from kaldi_plugins.confidence.tools.output import ConfidenceOutput
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.options import option

TASK = "recognise"
_SLACK_SECONDS = 0.2
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ToolOptions(LatticeOptions, ConfidenceOutput):
    frame_subsampling_factor: int | None = option(
        None, "Frames of features for each of a lattice; by default from the file beside the model", low=1
    )

    def subsampling(self, experiment: Experiment) -> int:
        if self.frame_subsampling_factor:
            return self.frame_subsampling_factor
        beside = experiment.directory and (experiment.directory / "frame_subsampling_factor").exists()
        if experiment.transitions.loop_pdfs and not beside:
            raise InputError(
                f"{experiment.model_file} is a chain model with no file frame_subsampling_factor beside it; "
                "give --frame-subsampling-factor, which is 3 for most"
            )
        return experiment.frame_subsampling


def main(
    confidence_model: str, model: str, graph_dir: str, lattices: str, ctm_out: str, options: ToolOptions
) -> None:
    trained, experiment = ConfidenceModel.load(confidence_model), Experiment.find(model)
    lang, timeline = timed_lang(experiment, graph_dir), Timeline(options, options.subsampling(experiment))
    with blame(confidence_model):
        measurer = trained.setup.lattice_measurer(experiment.transitions, lang)
        if measurer.needs_log_likelihoods != bool(options.log_likelihoods):
            how = "with" if measurer.needs_log_likelihoods else "without"
            raise InputError(f"it was trained {how} --log-likelihoods, and must be applied {how} them")

    def scored() -> Generator[tuple[str, list[ScoredWord]], None, None]:
        misfits = []
        with closing(measure_lattices(lattices, measurer, options)) as results:
            for key, (words, measures, frames, _) in results:
                if abs(timeline.seconds_missed(key, frames)) > _SLACK_SECONDS:
                    misfits.append(key)
                yield key, trained.score(words, measures, options.method)
        if misfits:
            _log.warning(
                "%d lattices, such as '%s', are not as long as their segments; see --frame-shift and "
                "--frame-subsampling-factor",
                len(misfits),
                misfits[0],
            )

    options.write(scored(), timeline, ctm_out)

"""The measurements behind plot-cdcn."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.corpora.microphones import read_microphones
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.mel import filter_edges_hz
from kaldi_plugins.io import read_features
from kaldi_plugins.io.text import read_map
from kaldi_plugins.options import option
from kaldi_plugins.report.cdcn_plots import plot_channels, plot_convergence, plot_spectrograms
from kaldi_plugins.robust import Cdcn, CdcnModel, CdcnOptions
from kaldi_plugins.stages.runner.feature_space import SpaceOptions

_REFERENCE = "matched"
_UTTERANCES = 30


@dataclass(frozen=True, kw_only=True)
class StudyOptions(SpaceOptions):
    microphones: str | None = option(None, "YAML file of the microphones, if not that of egs/an4")
    microphone: str = option("table", "The microphone of the convergence and the spectrograms")
    corpus: str = option("", "Name of the corpus, for the titles")


def plot_cdcn(trained: CdcnModel, data_dir: Path, plot_dir: Path, options: StudyOptions) -> None:
    space = replace(options, output="fbank").space()
    if space.mfcc is None:
        raise InputError("give --mfcc-config, from which the bands' frequencies follow")
    room = read_microphones(Path(options.microphones) if options.microphones else None).microphones
    heard = _same_utterances(data_dir)
    if not {_REFERENCE, options.microphone} <= heard.keys():
        raise InputError(f"{data_dir} needs the conditions {_REFERENCE} and {options.microphone}")
    plot_dir.mkdir(parents=True, exist_ok=True)

    starts = {
        s: Cdcn(trained, CdcnOptions(init=s, iterations=40), space=space)
        for s in ("zero", "mean", "two-stage")
    }
    traces = {
        start: np.array(list(map(cdcn.trace, heard[options.microphone]))) for start, cdcn in starts.items()
    }
    title = f"Convergence, {options.microphone} microphone: {options.corpus}"
    plot_convergence(plot_dir / "cdcn-convergence.png", traces, title)

    cdcn, hz = Cdcn(trained, space=space), filter_edges_hz(space.mfcc)[1:-1]
    # An estimate also holds the speaker, which the same utterance under the training microphone takes out.
    found = {name: np.array([cdcn.compensate([x])[0].channel for x in heard[name]]) for name in heard}
    channels = {
        name: (microphone.log_gain(hz), found[name] - found[_REFERENCE])
        for name, microphone in room.items()
        if name in found and microphone.response
    }
    if channels:
        plot_channels(plot_dir / "cdcn-channels.png", hz, channels, f"Channels: {options.corpus}")

    first = {name: heard[name][0] for name in (_REFERENCE, options.microphone)}
    pairs = {name: (space.to_log_mel(features), cdcn(features)) for name, features in first.items()}
    plot_spectrograms(plot_dir / "cdcn-spectrograms.png", pairs, f"One utterance: {options.corpus}")


def _same_utterances(data_dir: Path) -> dict[str, list[Floats]]:
    """For each condition, the features of some utterances spread over the set, in the same order."""
    conditions = read_map(data_dir / "utt2cond")
    source = {key: key.removeprefix(f"{condition}-") for key, condition in conditions.items()}
    sources = sorted(set(source.values()))
    chosen = set(sources[:: max(1, len(sources) // _UTTERANCES)])
    heard: dict[str, list[Floats]] = {}
    for key, features in read_features(
        f"scp:{data_dir / 'feats.scp'}", wanted=lambda k: source.get(k) in chosen
    ):
        heard.setdefault(conditions[key], []).append(features)
    return heard

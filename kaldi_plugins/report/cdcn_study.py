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
from kaldi_plugins.report.cdcn_plots import (
    plot_against_cms,
    plot_channels,
    plot_convergence,
    plot_posteriors,
    plot_spectrograms,
)
from kaldi_plugins.robust import Cdcn, CdcnModel, CdcnOptions, FeatureSpace
from kaldi_plugins.robust.vad import loud_frames
from kaldi_plugins.stages.runner.feature_space import SpaceOptions

_REFERENCE = "matched"
_UTTERANCES = 30
_EXCERPT_FRAMES, _LEADING_FRAMES = 80, 20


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
    by_condition = _same_utterances(data_dir)
    if not {_REFERENCE, options.microphone} <= by_condition.keys():
        raise InputError(f"{data_dir} needs the conditions {_REFERENCE} and {options.microphone}")
    plot_dir.mkdir(parents=True, exist_ok=True)

    starts = {
        s: Cdcn(trained, CdcnOptions(init=s, iterations=40), space=space)
        for s in ("zero", "mean", "two-stage")
    }
    traces = {
        start: np.array(list(map(cdcn.trace, by_condition[options.microphone])))
        for start, cdcn in starts.items()
    }
    title = f"Convergence, {options.microphone} microphone: {options.corpus}"
    plot_convergence(plot_dir / "cdcn-convergence.png", traces, title)

    cdcn, hz = Cdcn(trained, space=space), filter_edges_hz(space.mfcc)[1:-1]
    # An estimate also holds the speaker, which the same utterance under the training microphone takes out.
    found = {
        name: np.array([cdcn.compensate([x])[0].channel for x in by_condition[name]]) for name in by_condition
    }
    channels = {
        name: (microphone.log_gain(hz), found[name] - found[_REFERENCE])
        for name, microphone in room.items()
        if name in found and microphone.response
    }
    if channels:
        plot_channels(plot_dir / "cdcn-channels.png", hz, channels, f"Channels: {options.corpus}")

    first = {name: by_condition[name][0] for name in (_REFERENCE, options.microphone)}
    pairs = {name: (space.to_log_mel(features), cdcn(features)) for name, features in first.items()}
    plot_spectrograms(plot_dir / "cdcn-spectrograms.png", pairs, f"One utterance: {options.corpus}")

    # The longest utterance, since a few words cannot tell the channel from themselves.
    longest = int(np.argmax([len(features) for features in by_condition[_REFERENCE]]))
    others = [name for name, microphone in room.items() if name in by_condition and microphone.response]
    utterance = {
        name: by_condition[name][longest] for name in dict.fromkeys([_REFERENCE, *others, options.microphone])
    }
    _plot_excerpt(cdcn, space, utterance, trained.num_silence, plot_dir, options.corpus)


def _plot_excerpt(
    cdcn: Cdcn,
    space: FeatureSpace,
    utterance: dict[str, Floats],
    num_silence: int,
    plot_dir: Path,
    corpus: str,
) -> None:
    """Baumgärtner's section 6.3: the whole utterance is normalised, and its first words are shown."""
    onset = int(np.argmax(loud_frames(space.level(utterance[_REFERENCE]))))
    start = max(onset - _LEADING_FRAMES, 0)
    shown = slice(start, start + _EXCERPT_FRAMES)
    pairs, posteriors = {}, {}
    for name, features in utterance.items():
        (result,), log_mel = cdcn.compensate([features], posteriors=True), space.to_log_mel(features)
        assert result.posteriors is not None
        pairs[name] = np.stack((result.features[:, : log_mel.shape[1]], log_mel - log_mel.mean(axis=0)))[
            :, shown
        ]
        posteriors[name] = result.posteriors[shown]
    plot_against_cms(plot_dir / "cdcn-against-cms.png", pairs, f"CDCN and mean subtraction: {corpus}")
    if differences := {name: pair - pairs[_REFERENCE] for name, pair in pairs.items() if name != _REFERENCE}:
        title = f"Difference from the training microphone: {corpus}"
        plot_against_cms(plot_dir / "cdcn-differences.png", differences, title, signed=True)
    plot_posteriors(plot_dir / "cdcn-posteriors.png", posteriors, num_silence, f"Posteriors: {corpus}")


def _same_utterances(data_dir: Path) -> dict[str, list[Floats]]:
    """For each condition, the features of some utterances spread over the set, in the same order."""
    conditions = read_map(data_dir / "utt2cond")
    source = {key: key.removeprefix(f"{condition}-") for key, condition in conditions.items()}
    sources = sorted(set(source.values()))
    chosen = set(sources[:: max(1, len(sources) // _UTTERANCES)])
    by_condition: dict[str, list[Floats]] = {}
    for key, features in read_features(
        f"scp:{data_dir / 'feats.scp'}", wanted=lambda k: source.get(k) in chosen
    ):
        by_condition.setdefault(conditions[key], []).append(features)
    return by_condition

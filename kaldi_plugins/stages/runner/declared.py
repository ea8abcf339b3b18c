"""Running a declared stage: on arrays, and over tables."""

import dataclasses
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from kaldi_plugins.arrays import Floats, as_features, require_finite
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.features.options import MfccOptions
from kaldi_plugins.features.tools.htk_output import origin_of
from kaldi_plugins.io import read_features, read_waveforms
from kaldi_plugins.io.audio.recording import Recording
from kaldi_plugins.io.htk.parameters import Kind
from kaldi_plugins.io.htk.tables import Origin, writes_htk
from kaldi_plugins.io.kaldi.speakers import Speakers
from kaldi_plugins.io.model_files import ModelFormat, Settings, require_same_settings
from kaldi_plugins.options import Options, option
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.run.audio import Source
from kaldi_plugins.run.audio_filter import Filtered, FilterOptions, filter_audio
from kaldi_plugins.run.speakers import SpeakerStageOptions, run_speaker_stage
from kaldi_plugins.run.tables import PieceOptions, StageOptions, map_utterances, run_stage
from kaldi_plugins.stage import Stage
from kaldi_plugins.stages.runner.extraction import ExtractionOptions, extract_features
from kaldi_plugins.stages.runner.feature_space import SpaceOptions

OptionsT = TypeVar("OptionsT", bound=Options)

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class WaveformOptions(PieceOptions):
    channel: int = option(-1, "Channel to read, from 0; -1 expects mono", low=-1)


@dataclass(frozen=True, kw_only=True)
class AudioStageOptions(FilterOptions):
    channel: int = option(
        -1,
        "Channel to read, from 0; -1 reads all of a file, and of a table if the stage takes all",
        low=-1,
    )


class Arrays(dict[str, Any]):
    """The model of a stage whose trainer returns a plain dict, with the settings of its features."""

    def __init__(self, arrays: Mapping[str, Any], settings: Settings) -> None:
        super().__init__(arrays)
        self.settings = settings


def driver_options(stage: Stage) -> list[type[Options]]:
    """The options that a stage's tool has beside the stage's own."""
    if stage.is_extractor:
        return [MfccOptions, ExtractionOptions]
    if stage.takes == "audio":
        return [AudioStageOptions]
    if _estimates_environment(stage):
        from kaldi_plugins.stages.runner.compensation import CompensationOptions

        return [SpaceOptions, CompensationOptions]
    return [SpaceOptions, SpeakerStageOptions if stage.pools_speakers else StageOptions]


def training_options(stage: Stage) -> list[type[Options]]:
    if stage.takes == "audio":
        return [WaveformOptions]
    if _trains_in_jobs(stage):
        from kaldi_plugins.stages.runner.sampled_training import SamplingOptions

        return [SpaceOptions, SamplingOptions]
    return [SpaceOptions]


def load_model(stage: Stage, name: str | None, options: Sequence[Options]) -> Any:
    """None for a stage that needs no model under these options."""
    needed = stage.training and stage.training.needed
    if needed and not needed(stage.setup.arguments(options)["options"]):
        if name:
            _log.warning("--%s has no effect with these options", stage.model_name)
        return None
    if not name:
        if stage.training and not needed:
            raise InputError(f"the stage {stage.name} needs a model; {stage.training_tool} makes one")
        return None
    if not stage.training:
        raise InputError(f"the stage {stage.name} takes no model")
    if load := getattr(stage.setup.class_of("model"), "load", None):
        return load(name)
    file = _format_of(stage).load(name)
    return Arrays(file.arrays, file.settings)


def on_features(
    stage: Stage, options: Sequence[Options], model: Any, space: FeatureSpace
) -> Callable[[Floats], Floats]:
    """The stage as a function of an utterance's features, which are as ``space`` says."""
    run = _bind(stage, options, model=model, space=space)
    if isinstance(model, Arrays):
        require_same_settings(model.settings, _settings(stage, space))
    return run if "space" in stage.setup.parameters else _Converting(stage, run, space)


def on_audio(stage: Stage, options: Sequence[Options], model: Any) -> Callable[..., Floats]:
    """The stage as a function of samples and their rate, and for an extractor a seed and a VTLN warp.

    Of (samples, channels), a stage that is not declared with ``all_channels`` takes one channel at a time.
    """
    run = _bind(stage, options, model=model)

    def transform(samples: Floats, rate: int, seed: int = 0, vtln_warp: float = 1.0) -> Floats:
        if samples.ndim == 2 and (samples.shape[1] == 1 or not stage.all_channels):
            return np.column_stack([transform(channel, rate) for channel in samples.T])
        if vtln_warp != 1 and "vtln_warp" not in stage.call.parameters:
            raise InputError(f"{stage.name} cannot warp: it has no parameter vtln_warp")
        offered = {"rate": rate, "seed": seed, "vtln_warp": vtln_warp}
        result = run(samples.copy(), **{key: offered[key] for key in offered.keys() & stage.call.parameters})
        if stage.is_extractor:
            return _checked_features(stage, result)
        with blame(f"the output of {stage.name}"):
            if np.shape(result) not in (samples.shape, samples.shape[:1]):  # segments must still hold
                size = f"{len(samples)} samples" if samples.ndim == 1 else f"shape {samples.shape}"
                raise InputError(f"it has shape {np.shape(result)}, but the audio has {size}")
            require_finite(result := np.asarray(result, np.float32))
        return result

    return transform


def apply_stage(
    stage: Stage, options: Sequence[Options], model_file: str | None, rspecifier: str, wspecifier: str
) -> None:
    """``options`` has an object of each of the stage's classes and of its ``driver_options``."""
    model = load_model(stage, model_file, options)
    if stage.takes == "audio":
        _apply_to_audio(stage, options, on_audio(stage, options, model), rspecifier, wspecifier)
        return
    described = _find(options, SpaceOptions)
    takes_any_matrix = stage.takes == "features" and model is None and not described.asks_for_a_kind
    space = described.space(
        getattr(model, "settings", None), None if takes_any_matrix else rspecifier, writes=True
    )
    transform: Any = on_features(stage, options, model, space)
    flags: Any = _find(options, StageOptions)
    if writes_htk(wspecifier):
        given, config = origin_of(rspecifier), space.mfcc or space.fbank
        period = given.period or (round(1e4 * config.frame_shift) if config else None)
        is_ordered = given.is_ordered or bool(config and config.htk_compat)
        wspecifier = Origin(is_ordered=is_ordered, period=period).told_to(wspecifier)
    if _estimates_environment(stage):
        from kaldi_plugins.stages.runner.compensation import run_compensation

        run_compensation(transform, rspecifier, wspecifier, flags)
    elif stage.pools_speakers and (speakers := Speakers(flags)).source:

        def together(utterances: list[Floats]) -> list[tuple[Floats, tuple[()]]]:
            return [(features, ()) for features in transform.of_speaker(utterances)]

        run_speaker_stage(read_features(rspecifier), speakers, together, wspecifier, flags, in_runs=True)
    else:
        run_stage(read_features(rspecifier), lambda _key, features: transform(features), wspecifier, flags)


def train_stage(stage: Stage, options: Sequence[Options], rspecifier: str, model_out: str) -> None:
    """``options`` has an object of each of the trainer's classes and of its ``training_options``."""
    fit, settings = stage.fit, {}
    if stage.takes == "audio":
        table = read_waveforms(rspecifier, channel=_find(options, WaveformOptions).channel)
        model = fit.code(_values(map_utterances(table, lambda _key, audio: audio)), **fit.arguments(options))
    else:
        space = _find(options, SpaceOptions).space(rspecifier=rspecifier)
        arguments, settings = fit.arguments(options, space=space), _settings(stage, space)
        if _trains_in_jobs(stage):
            from kaldi_plugins.stages.runner.sampled_training import SamplingOptions, run_training

            phases = _find(options, SamplingOptions)
            run_training(fit.code(**arguments), arguments["options"], rspecifier, model_out, phases)
            return

        def convert(_key: str, features: Floats) -> Floats:
            return (
                space.checked(features) if "space" in arguments else _to_stage_input(stage, space, features)
            )

        model = fit.code(_values(map_utterances(read_features(rspecifier), convert)), **arguments)
    _save(stage, model, settings, model_out)


def sample_frequency(options: Sequence[Options]) -> float:
    """An extractor's rate: that of its own options, which come first, if they have one."""
    return next(each.sample_frequency for each in options if hasattr(each, "sample_frequency"))


def _apply_to_audio(
    stage: Stage,
    options: Sequence[Options],
    transform: Callable[..., Floats],
    rspecifier: str,
    wspecifier: str,
) -> None:
    if stage.is_extractor:
        rate = sample_frequency(options)

        def extract(samples: Floats, warp: float, seed: int) -> Floats:
            return transform(samples, round(rate), seed, warp)

        settings = dataclasses.replace(_find(options, MfccOptions), sample_frequency=rate)
        extraction = _find(options, ExtractionOptions)
        extract_features(
            rspecifier, wspecifier, extract, settings, extraction, origin=_origin(options, settings)
        )
        return

    flags = _find(options, AudioStageOptions)

    def process(source: Source, recording: Recording) -> Filtered:
        if flags.channel == -1 and recording.channels > 1 and (stage.all_channels or not source.table):
            samples = recording.read_channels()
        else:
            samples = source.channel(recording, flags.channel)[:]
        result = transform(samples, recording.rate)
        result = result if result.ndim == 2 else result[:, None]
        return Filtered([result], result.shape[1], len(result))

    filter_audio([rspecifier], wspecifier, flags, process)


def _origin(options: Sequence[Options], settings: MfccOptions) -> Origin:
    """An extractor whose options have an ``htk_kind`` follows a standard of HTK's order and 10 ms."""
    kind = next((each.htk_kind for each in options if hasattr(each, "htk_kind")), None)
    return (
        Origin(Kind.parse(kind), is_ordered=True)
        if kind
        else Origin(period=round(1e4 * settings.frame_shift))
    )


def _bind(stage: Stage, options: Sequence[Options], **offered: object) -> Callable[..., Floats]:
    arguments = stage.setup.arguments(options, **offered)
    if stage.call is not stage.setup:
        return stage.code(**arguments)
    return lambda data, **further: stage.code(data, **arguments, **further)


class _Converting:
    """Runs a stage that does not convert features itself: into the form that it takes, and back."""

    def __init__(self, stage: Stage, run: Any, space: FeatureSpace) -> None:
        if stage.takes == "fbank":
            space.require_spectra()
        self._stage, self._run, self._space = stage, run, space

    def __call__(self, features: Floats) -> Floats:
        given = _to_stage_input(self._stage, self._space, features)
        return self._to_output(self._run(given), given, features)

    def of_speaker(self, utterances: list[Floats]) -> list[Floats]:
        given = [_to_stage_input(self._stage, self._space, features) for features in utterances]
        results = list(self._run.of_speaker(list(given)))
        if len(results) != len(given):
            raise InputError(f"{self._stage.name} made {len(results)} utterances of {len(given)}")
        return list(map(self._to_output, results, given, utterances))

    def _to_output(self, result: Floats, given: Floats, features: Floats) -> Floats:
        result = _checked_features(self._stage, result)
        if self._stage.takes == "features":
            return self._space.rejoin(result, features)
        if result.shape[1] != given.shape[1]:
            raise InputError(f"{self._stage.name} made {result.shape[1]} bands of {given.shape[1]}")
        return self._space.from_log_mel(result, features)


def _to_stage_input(stage: Stage, space: FeatureSpace, features: Floats) -> Floats:
    """A copy, since a stage may well work in place, and what is read need not be writable."""
    checked = space.checked(features)
    return np.array(space.to_log_mel(checked) if stage.takes == "fbank" else space.convert(checked))


def _checked_features(stage: Stage, result: Floats) -> Floats:
    with blame(f"the output of {stage.name}"):
        return as_features(result)


def _settings(stage: Stage, space: FeatureSpace) -> dict[str, Any]:
    """What the features that a stage is given depend on. Dither and edges do not matter."""
    settings = dataclasses.asdict(space.mfcc) if space.mfcc else {}
    settings = {name: value for name, value in settings.items() if name not in ("dither", "snip_edges")}
    return settings | ({"output": space.output} if stage.takes == "features" else {})


def _save(stage: Stage, model: Any, settings: Settings, name: str) -> None:
    if hasattr(model, "save") and hasattr(stage.setup.class_of("model"), "load"):
        model.save(name)
        return
    if not isinstance(model, Mapping):
        raise InputError(
            f"{stage.fit.code.__qualname__} must return a dict of arrays, or an object with save(), of the "
            "class with load() that the stage's parameter 'model' is annotated with"
        )
    for key, value in model.items():
        array = np.asarray(value)
        if key in ("kind", "format_version", "settings", "file"):
            raise InputError(f"the model's array '{key}' needs another name; the file uses that one")
        if array.dtype.hasobject or (array.dtype.kind == "f" and not np.isfinite(array).all()):
            raise InputError(f"the model's '{key}' is not an array of finite numbers")
    _format_of(stage).save(name, model, settings)


def _format_of(stage: Stage) -> ModelFormat:
    return ModelFormat(f"{stage.model_name} stage", 1)


def _estimates_environment(stage: Stage) -> bool:
    """Like CDCN and VTS, it has each utterance's noise and channel to write beside the features."""
    return stage.pools_speakers and hasattr(stage.code, "compensate")


def _trains_in_jobs(stage: Stage) -> bool:
    """A ``Trainer`` fits a sample, which jobs can draw."""
    from kaldi_plugins.robust.trainer import Trainer

    return isinstance(stage.fit.code, type) and issubclass(stage.fit.code, Trainer)


def _find(options: Sequence[Options], kind: type[OptionsT]) -> OptionsT:
    return next(each for each in options if isinstance(each, kind))


def _values(table: Iterator[tuple[str, Any]]) -> Iterator[Any]:
    return (value for _, value in table)

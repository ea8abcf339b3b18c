"""Feature extraction over a table of audio, with its dither seeds, VTLN warps and restoration."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Literal

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.framing import utterance_seed
from kaldi_plugins.features.options import MelOptions
from kaldi_plugins.features.tools.audio_options import AudioOptions
from kaldi_plugins.features.tools.htk_output import computed_with
from kaldi_plugins.io.audio.recording import Waveform
from kaldi_plugins.io.htk.parameters import DEFAULT_PERIOD, HtkFeatures, Kind
from kaldi_plugins.io.htk.tables import Origin, writes_htk
from kaldi_plugins.io.kaldi.segments import ALL_CHANNELS, list_waveforms
from kaldi_plugins.io.kaldi.speakers import SpeakerOptions, Speakers
from kaldi_plugins.io.kaldi.table_reader import read_float_map
from kaldi_plugins.options import flag_name, option
from kaldi_plugins.run.tables import StageOptions, run_stage

Extractor = Callable[[Floats, float, int], Floats]
"""From samples, a VTLN warp and a dither seed to features."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ExtractionOptions(StageOptions, AudioOptions):
    """The flags of Kaldi's feature programs that are not feature options."""

    restore: bool = option(False, "Take noise and reverberation out first, as restore-audio does")
    restore_mode: Literal["full", "gentle"] = option("full", "With --restore: as restore-audio's --mode")
    restore_wpe: bool = option(False, "With --restore: dereverberate by WPE before the full mode too")
    restore_beamform: bool = option(False, "With --restore: combine the channels by a beamformer")
    restore_model: str = option("shipped", "With --restore: a model of train-restore")
    restore_strength: float = option(1.0, "With --restore: how much is taken out", low=0, high=1)
    vtln_warp: float = option(
        1.0, "VTLN warp of all utterances, unless there is a --vtln-map", low=0.1, high=10
    )
    vtln_map: str | None = option(None, "Rspecifier of the warp of each utterance, or speaker with --utt2spk")
    utt2spk: str | None = option(None, "Rspecifier of each utterance's speaker, for --vtln-map")
    subtract_mean: bool = option(False, "Subtract each utterance's mean from its features")
    write_utt2dur: str | None = option(None, "Wspecifier for each utterance's duration in seconds")
    output_format: Literal["kaldi", "htk"] = option(
        "kaldi", "Format of each entry of the table that is written"
    )
    debug_mel: bool = option(False, "Accepted for the sake of Kaldi's config files; has no effect")
    max_feature_vectors: int = option(-1, "Accepted for the sake of Kaldi's config files; has no effect")


def extract_features(
    rspecifier: str,
    wspecifier: str,
    extract: Extractor,
    settings: MelOptions,
    options: ExtractionOptions,
    *,
    origin: Origin | None = None,
) -> None:
    """``origin`` is for features other than those that ``settings`` describe."""
    warp_of, restored = _warp_lookup(options), _restoration(options)
    if writes_htk(wspecifier) and (settings.htk_compat or options.output_format == "htk"):
        raise InputError("htk: puts the columns in HTK's order itself; drop --htk-compat and --output-format")
    kind, origin = Kind() if origin else _htk_kind(settings), origin or computed_with(settings)
    if options.output_format == "htk" and kind.levels and not settings.htk_compat:
        _log.warning("without --htk-compat, C0 or the energy comes first, though %s says last", kind)

    def transform(key: str, waveform: Waveform) -> tuple[Floats | HtkFeatures, list[float]]:
        samples = options.samples_at(restored(waveform), settings.sample_frequency)
        features = extract(samples, warp_of(key), utterance_seed(key, options.seed))
        if options.subtract_mean:
            features -= features.mean(axis=0, dtype="float64")
        if options.output_format == "htk":
            return HtkFeatures(features, kind, origin.period or DEFAULT_PERIOD), [waveform.duration]
        return features, [waveform.duration]

    channel = ALL_CHANNELS if options.restore_beamform else options.channel
    table = list_waveforms(rspecifier, segments=options.segments or None, channel=channel)
    run_stage(table, transform, origin.told_to(wspecifier), options, [options.write_utt2dur])


def _htk_kind(settings: MelOptions) -> Kind:
    """As in Kaldi, only --htk-compat puts C0 or the energy where HTK looks for it."""
    kind = computed_with(settings).kind or Kind()
    return Kind("FBANK", kind.qualifiers) if kind.base == "MELSPEC" else kind


def _restoration(options: ExtractionOptions) -> Callable[[Waveform], Waveform]:
    flags = [field for field in fields(options) if field.name.startswith("restore_")]
    given = {flag.name: value for flag in flags if (value := getattr(options, flag.name)) != flag.default}
    if not options.restore:
        if given:
            raise InputError(f"--{flag_name(next(iter(given)))} is only of use with --restore")
        return lambda waveform: waveform
    if options.restore_beamform and options.channel >= 0:
        raise InputError(
            "--restore-beamform combines all channels, and --channel picks one; give one of them"
        )
    from kaldi_plugins.restore.restorer import RestoreOptions
    from kaldi_plugins.stages.restore import RestoreStage

    restore = RestoreStage(RestoreOptions(**{name.removeprefix("restore_"): given[name] for name in given}))
    return lambda audio: Waveform(restore(audio.samples, audio.rate), audio.rate)


def _warp_lookup(options: ExtractionOptions) -> Callable[[str], float]:
    if not options.vtln_map:
        if options.utt2spk:
            raise InputError("--utt2spk is only of use with --vtln-map")
        return lambda _: options.vtln_warp
    warps, speakers = read_float_map(options.vtln_map), Speakers(SpeakerOptions(utt2spk=options.utt2spk))

    def warp_of(key: str) -> float:
        if (owner := speakers.of(key)) not in warps:
            remedy = "" if options.utt2spk else "; if it lists speakers, give --utt2spk"
            raise InputError(f"{options.vtln_map} has no warp for '{owner}'{remedy}")
        return warps[owner]

    return warp_of

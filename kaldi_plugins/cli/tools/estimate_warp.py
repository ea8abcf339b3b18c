"""Estimate each speaker's VTLN warp, or each utterance's without --spk2utt, for --vtln-map.

The model knows its front end, so no feature option is needed. One that is given must agree with the model,
apart from --dither.

Example: estimate-warp --spk2utt=ark:spk2utt warp.gmm scp:wav.scp ark,t:spk2warp
See also: train-warp-gmm, compute-mvdr-feats, plot-warps
"""

import dataclasses
import logging
import typing

from kaldi_plugins.arrays import Floats
from kaldi_plugins.cli.speaker_speech import SpeechOptions, read_speaker_speech
from kaldi_plugins.cli.speakers import Speakers
from kaldi_plugins.cli.workers import ordered_map
from kaldi_plugins.errors import blame
from kaldi_plugins.features.mvdr_options import FrontEndOptions
from kaldi_plugins.features.vtln import MIN_FRAMES, WarpSearchOptions, estimate_warp
from kaldi_plugins.features.warp_model import WarpModel
from kaldi_plugins.io import TableWriter
from kaldi_plugins.io.model_files import require_same_settings
from kaldi_plugins.options import Options

_log = logging.getLogger(__name__)

if typing.TYPE_CHECKING:
    GivenFrontEnd = Options
else:  # the front end's flags without their defaults, so that None means "as in the model"
    _HINTS = typing.get_type_hints(FrontEndOptions)
    GivenFrontEnd = dataclasses.make_dataclass(
        "GivenFrontEnd",
        [
            (field.name, _HINTS[field.name] | None, dataclasses.field(default=None, metadata=field.metadata))
            for field in dataclasses.fields(FrontEndOptions)
        ],
        bases=(Options,),
        frozen=True,
        kw_only=True,
    )


def main(
    gmm: str,
    wav_rspecifier: str,
    warp_wspecifier: str,
    search: WarpSearchOptions,
    options: SpeechOptions,
    flags: GivenFrontEnd,
) -> None:
    model = WarpModel.load(gmm)
    given = {name: value for name, value in dataclasses.asdict(flags).items() if value is not None}
    framing = dataclasses.replace(model.front_end, dither=given.pop("dither", model.front_end.dither))
    with blame(gmm):
        require_same_settings({"envelope": model.front_end.envelope, **model.settings}, given)

    def estimate(entry: tuple[str, Floats]) -> tuple[str, float]:
        speaker, frames = entry
        if len(frames) >= MIN_FRAMES:
            return speaker, estimate_warp(model, frames, search)
        # Leaving the speaker out would stop the feature tools, which need a warp for everybody.
        _log.warning("%s: %d frames of speech are too few; its warp is left at 1", speaker, len(frames))
        return speaker, 1.0

    with TableWriter(warp_wspecifier) as writer:
        speech = read_speaker_speech(wav_rspecifier, options, framing, search.max_frames, Speakers(options))
        warps = dict(ordered_map(estimate, speech, options.nj))
        for speaker in sorted(warps):
            writer.write(speaker, warps[speaker])
    if extreme := sum(warp in {search.min_warp, search.max_warp} - {1} for warp in warps.values()):
        _log.warning("%d of %d warps lie at --min-warp or --max-warp", extreme, len(warps))

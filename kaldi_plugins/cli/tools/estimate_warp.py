"""Estimate each speaker's VTLN warp, or each utterance's without --spk2utt, for --vtln-map.

The model knows its front end, so no feature option is needed. One that is given must agree with the model,
apart from --dither.

Example: estimate-warp --spk2utt=ark:spk2utt warp.gmm scp:wav.scp ark,t:spk2warp
See also: train-warp-gmm, compute-mvdr-feats, plot-warps
"""

import dataclasses
import typing

from kaldi_plugins.errors import blame
from kaldi_plugins.features.mvdr_options import FrontEndOptions
from kaldi_plugins.features.tools.speaker_speech import SpeechOptions
from kaldi_plugins.features.tools.warps import run_warp_estimation
from kaldi_plugins.features.vtln import WarpSearchOptions
from kaldi_plugins.features.warp_model import WarpModel
from kaldi_plugins.io.model_files import require_same_settings
from kaldi_plugins.options import Options

TASK = "features"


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
    run_warp_estimation(model, framing, wav_rspecifier, warp_wspecifier, search, options)

"""The flags that say which features go into and come out of the normalisation and compensation tools."""

import logging
from dataclasses import dataclass
from typing import Literal

from kaldi_plugins.features import MfccOptions
from kaldi_plugins.io import read_config
from kaldi_plugins.io.model_files import Settings
from kaldi_plugins.jobs.audio_stage import ExtractionOptions
from kaldi_plugins.options import Options, StandardOptions, flags_of, option
from kaldi_plugins.robust.space import FeatureSpace

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class SpaceOptions(Options):
    input: Literal["mfcc", "fbank"] = option("mfcc", "Kind of the features that are read")
    output: Literal["mfcc", "fbank"] = option("mfcc", "Kind of the features that are written, if any")
    mfcc_config: str | None = option(
        None, "Your conf/mfcc.conf, which describes the mel bank, the DCT and the lifter"
    )

    def space(self, trained: Settings | None = None) -> FeatureSpace:
        """MFCC input that has no config is taken to be like a model's, if that was ``trained`` on MFCCs."""
        mfcc = None
        if self.mfcc_config:
            other_flags = flags_of(ExtractionOptions) | flags_of(StandardOptions)
            mfcc = read_config(self.mfcc_config, MfccOptions, ignore=other_flags)
        elif trained and trained.get("input") == self.input == "mfcc":
            _log.warning(
                "there is no --mfcc-config; assuming MFCCs like those that the model was trained on, with C0 "
                "and not the log energy (--use-energy=false)"
            )
            fields = [flag.field for flag in flags_of(MfccOptions).values()]
            mfcc = MfccOptions(**{field: trained[field] for field in fields if field in trained})
        return FeatureSpace(input=self.input, output=self.output, mfcc=mfcc)

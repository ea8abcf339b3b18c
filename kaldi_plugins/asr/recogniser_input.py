"""How the recogniser's tools read features: as they are, or under Kaldi's CMVN statistics."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.features.cmvn import apply_cmvn
from kaldi_plugins.io import read_features, read_matrices
from kaldi_plugins.io.speakers import SpeakerOptions, Speakers
from kaldi_plugins.options import option


@dataclass(frozen=True, kw_only=True)
class InputOptions(SpeakerOptions):
    cmvn_stats: str | None = option(
        None, "Rspecifier of CMVN statistics to apply first, as Kaldi's scripts do"
    )
    norm_vars: bool = option(False, "With --cmvn-stats, normalise variances too")

    def read(self, rspecifier: str, wanted: Callable[[str], bool] = bool) -> Iterator[tuple[str, Floats]]:
        table = read_features(rspecifier, wanted=wanted)
        if not self.cmvn_stats:
            yield from table
            return
        stats, speakers = dict(read_matrices(self.cmvn_stats)), Speakers(self)
        for key, features in table:
            with blame(key):
                if (speaker := speakers.of(key)) not in stats:
                    raise InputError(f"{self.cmvn_stats} has no statistics for '{speaker}'; see --utt2spk")
                normalised = apply_cmvn(features, stats[speaker], norm_vars=self.norm_vars)
            yield key, normalised

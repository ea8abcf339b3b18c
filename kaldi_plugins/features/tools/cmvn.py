"""CMVN statistics over a table: per utterance, per speaker or of everything."""

from collections.abc import Iterable
from dataclasses import dataclass

from kaldi_plugins.arrays import Floats, as_features
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.cmvn import cmvn_stats, neutral_in, parse_columns
from kaldi_plugins.features.traces import normalised_keys
from kaldi_plugins.io import TableWriter, read_features, read_vectors
from kaldi_plugins.io.kaldi.speakers import SpeakerOptions, Speakers
from kaldi_plugins.io.kaldi.specifiers import is_specifier
from kaldi_plugins.io.kaldi.values import value_chunks
from kaldi_plugins.io.streams import open_output
from kaldi_plugins.options import option
from kaldi_plugins.run.tables import map_utterances


@dataclass(frozen=True, kw_only=True)
class CmvnStatsOptions(SpeakerOptions):
    weights: str | None = option(None, "Rspecifier of a weight for each frame")
    binary: bool = option(True, "Write global statistics in binary")
    fake_dims: str = option("", "Columns to get neutral statistics, such as 13:14:15, or all")
    spare_normalised: bool = option(False, "Give neutral statistics to what a stage's step wrote, in an scp")


def write_cmvn_stats(feats_rspecifier: str, stats_wspecifier: str, options: CmvnStatsOptions) -> None:
    speakers = Speakers(options)
    weights = dict(read_vectors(options.weights)) if options.weights else {}
    spared = normalised_keys(feats_rspecifier) if options.spare_normalised else set()

    def accumulate(key: str, features: Floats) -> Floats:
        if options.weights and key not in weights:
            raise InputError(f"{options.weights} has no weights for it")
        stats, dim = cmvn_stats(as_features(features), weights.get(key)), features.shape[1]
        if key in spared or options.fake_dims == "all":
            return neutral_in(list(range(dim)), stats)
        return neutral_in(parse_columns("fake-dims", options.fake_dims, dim), stats)

    table = read_features(feats_rspecifier)
    if speakers.source:  # as in Kaldi, the speaker list also selects the utterances
        table = (entry for entry in table if entry[0] in speakers.utt2spk)
    stats = map_utterances(table, accumulate)
    if is_specifier(stats_wspecifier):
        with TableWriter(stats_wspecifier, double=True) as writer:
            for key, matrix in _pooled(stats, speakers) if speakers.source else stats:
                writer.write(key, matrix)
    elif speakers.source:
        raise InputError(f"statistics per speaker need a table; did you mean 'ark:{stats_wspecifier}'?")
    else:
        with open_output(stats_wspecifier) as stream:
            stream.writelines(value_chunks(sum(matrix for _, matrix in stats), as_binary=options.binary))


def _pooled(stats: Iterable[tuple[str, Floats]], speakers: Speakers) -> list[tuple[str, Floats]]:
    totals: dict[str, Floats] = {}
    for key, matrix in stats:
        totals[speakers.of(key)] = matrix + totals.get(speakers.of(key), 0)
    return sorted(totals.items())

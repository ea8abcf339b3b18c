"""Print the word error rate of hypotheses, with its substitutions, deletions and insertions.

A reference utterance without a hypothesis counts as deleted. With --against, a line gives the change from
the other hypotheses in points, with a paired 95% bootstrap interval: over speakers, if there are enough.

Example: kaldi-plugins score-text ark:data/test/text ark:exp/mono/test.text
         kaldi-plugins score-text --normalise=english --by=utt2cond --against=before.txt \\
           ark:data/test/text ark:after.txt
See also: score-ctm
"""

import logging
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.asr.scoring import WordErrors, score_transcripts, total_errors
from kaldi_plugins.asr.text_normalisation import (
    Normalisation,
    Transcripts,
    normalised,
    wer_if_spelling_dominates,
)
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.kaldi.specifiers import is_specifier, parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import read_token_map
from kaldi_plugins.options import Options, option
from kaldi_plugins.report.scores import Scores, bootstrap_units

TASK = "score"

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ScoreOptions(Options):
    against: str | None = option(None, "Other hypotheses of the same data, to give the change from")
    by: str | None = option(None, "Each utterance's group, as in utt2cond or utt2spk: a line for each group")
    normalise: Normalisation = option(
        "none", "Make case and punctuation alike; english also numbers, contractions and spellings"
    )
    utt2spk: str | None = option(None, "The speakers for --against; by default those beside the reference")


def main(reference_rspecifier: str, hypothesis_rspecifier: str, options: ScoreOptions) -> None:
    references = normalised(read_token_map(reference_rspecifier), options.normalise)
    folder = Path(parse_rspecifier(reference_rspecifier).name).parent
    groups: dict[str, list[str]] = {"": list(references)}
    if options.by:
        by = (
            str(folder / options.by) if options.by.isalnum() and not Path(options.by).exists() else options.by
        )
        for key, group in sorted(_labels(by, references).items(), key=lambda pair: pair[1]):
            groups.setdefault(f" {group}", []).append(key)
    own, left_out = _score(references, hypothesis_rspecifier, options.normalise)
    overall = str(total_errors(own.values()))  # which refuses a reference without words
    if not options.against:
        print(overall)
        for name, keys in list(groups.items())[1:]:
            print(f"{_rate(own, keys)}{name}")
        return

    other, others_left_out = _score(references, _as_table(options.against), options.normalise)
    if left_out != others_left_out:
        raise InputError(
            f"only one of the two has a hypothesis for '{min(left_out ^ others_left_out)}', so a change "
            "would mislead; if no word was heard, give a line with the key alone"
        )
    utt2spk = (
        _labels(options.utt2spk, references) if options.utt2spk else _beside(folder / "utt2spk", references)
    )
    utt2uniq = _beside(folder / "utt2uniq", references)
    for name, keys in groups.items():
        unit_of, kind = bootstrap_units(keys, utt2spk, utt2uniq)
        after, before = (Scores.tally((unit_of[key], "", each[key]) for key in keys) for each in (own, other))
        print(f"{_rate(own, keys)}{name}\n{_rate(other, keys)}{name} against")
        if change := after.change_from(before, [""]):
            print(f"%CHANGE {change.with_interval()}{name} (95%, over {len(after.words)} {kind})")


def _score(
    references: Transcripts, rspecifier: str, method: Normalisation
) -> tuple[dict[str, WordErrors], set[str]]:
    """Each utterance's errors, and those that have no hypothesis."""
    hypotheses = normalised(read_token_map(rspecifier), method)
    with blame(rspecifier):
        errors = score_transcripts(references, hypotheses)
    if left_out := references.keys() - hypotheses.keys():
        share = f"{len(left_out)} of {len(references)}"
        _log.warning(
            "%s lacks %s utterances, such as '%s'; they count as deleted", rspecifier, share, min(left_out)
        )
    if method == "none" and (wer := wer_if_spelling_dominates(references, hypotheses)) is not None:
        _log.warning(
            "case and punctuation explain most errors of %s: without them the WER is %.2f; give "
            "--normalise=english or --normalise=basic",
            rspecifier,
            wer,
        )
    return errors, left_out


def _rate(errors: Mapping[str, WordErrors], keys: Iterable[str]) -> str:
    total = total_errors(errors[key] for key in keys)
    return str(total) if total.words else f"No words, {total.insertions} ins:"


def _labels(name: str, keys: Collection[str]) -> dict[str, str]:
    table = read_token_map(_as_table(name))
    if unlabelled := [key for key in keys if not table.get(key)]:
        raise InputError(f"{name} has nothing for '{unlabelled[0]}'; it needs a line for each utterance")
    return {key: " ".join(table[key]) for key in keys}


def _beside(path: Path, keys: Collection[str]) -> dict[str, str]:
    """A list that nobody asked for may be of other data, and is then passed over."""
    table = read_token_map(f"ark:{path}") if path.is_file() else {}
    return {key: table[key][0] for key in keys} if all(map(table.get, keys)) else {}


def _as_table(name: str) -> str:
    return name if is_specifier(name) else f"ark:{name}"

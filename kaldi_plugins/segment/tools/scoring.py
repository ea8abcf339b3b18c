"""The diarisation error rate of one RTTM file against another."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath
from typing import TypeAlias, TypeVar

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.nist.timed import Region, RttmRecord, read_rttm_records, read_uem
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.segment.speakers.scoring import DiarisationErrors, Span, Turn, score_diarisation

Place: TypeAlias = tuple[str, str]
"""A recording and its channel."""
RegionT = TypeVar("RegionT", bound=Region)

_EVALUATED = ("SEGMENT", "SPEAKER", "SU", "EDIT", "FILLER", "IP", "CB", "A/P", "LEXEME", "NON-LEX")
_NON_LEX_REACH = 0.5
_log = logging.getLogger(__name__)


def score_rttm(
    reference: FileName,
    hypothesis: FileName,
    *,
    uem: FileName | None = None,
    collar: float = 0,
    skip_overlap: bool = False,
) -> dict[Place, DiarisationErrors]:
    """The errors of each recording and channel of the reference, as ``score-diarisation`` counts them."""
    true = {place: own for place, own in _by_place(read_rttm_records(reference)).items() if _turns(own)}
    if not true:
        raise InputError(f"{reference} has no SPEAKER lines")
    found = _matched(_by_place(read_rttm_records(hypothesis)), true, str(hypothesis))
    regions = _matched(_by_place(read_uem(uem)), true, str(uem), may_have_more=True) if uem else {}
    scores = {}
    for place, records in sorted(true.items()):
        if place not in found:
            _log.warning("%s lacks %s, channel %s, so all its speech is missed", hypothesis, *place)
        if uem and place not in regions:
            _log.warning(
                "%s lacks %s, channel %s, which is scored from its first turn to its last", uem, *place
            )
        starts, ends = zip(*_spans(records, *_EVALUATED), strict=True)
        scores[place] = score_diarisation(
            _turns(records),
            _turns(found.get(place, [])),
            regions=[(each.start, each.end) for each in regions.get(place, [])] or [(min(starts), max(ends))],
            collar=collar,
            skip_overlap=skip_overlap,
            excluded=_spans(records, "NOSCORE"),
            unscored=_around_noises(records),
        )
    if not any(errors.scored for errors in scores.values()):
        raise InputError(f"none of the speech of {reference} is left to score; check --uem and --collar")
    return scores


def _by_place(regions: Iterable[RegionT]) -> dict[Place, list[RegionT]]:
    places = defaultdict(list)
    for region in regions:
        places[region.recording, region.channel.lower()].append(region)
    return dict(places)


def _matched(
    given: dict[Place, list[RegionT]],
    true: dict[Place, list[RttmRecord]],
    name: str,
    *,
    may_have_more: bool = False,
) -> dict[Place, list[RegionT]]:
    """Under the reference's names. What md-eval would pass over in silence is matched, or warned of."""
    channels = defaultdict(list)
    for recording, channel in true:
        channels[recording].append(channel)
    matched: dict[Place, list[RegionT]] = {}
    for (recording, channel), own in given.items():
        key = recording if recording in channels else PurePosixPath(recording).stem
        place = key, channel
        if (
            place not in true
            and len(channels.get(key, ())) == 1
            and not (may_have_more and (recording, channels[key][0]) in given)
        ):
            place = key, channels[key][0]
            _log.warning("%s: channel %s of %s is taken for the reference's only one", name, channel, key)
        if place in true:
            matched.setdefault(place, []).extend(own)
        elif not may_have_more:
            _log.warning(
                "%s: the reference lacks %s, channel %s, which is not scored", name, recording, channel
            )
    if given and not matched:
        raise InputError(
            f"{name} shares no recording and channel with the reference: it has '{' '.join(min(given))}', "
            f"and the reference '{' '.join(min(true))}'"
        )
    return matched


def _turns(records: Iterable[RttmRecord]) -> list[Turn]:
    return [(each.start, each.end, each.name) for each in records if each.kind == "SPEAKER"]


def _spans(records: Iterable[RttmRecord], *kinds: str) -> list[Span]:
    return [(each.start, each.end) for each in records if each.kind in kinds]


def _around_noises(records: Sequence[RttmRecord]) -> list[Span]:
    """Laughs and breaths are not scored, nor half a second around them, up to a word or a turn's edge."""
    words, spans = _spans(records, "LEXEME"), []
    stops = [*words, *((time, time) for span in _spans(records, "SPEAKER") for time in span)]
    for start, end in _spans(records, "NON-LEX"):
        if end > start:
            first = max([start - _NON_LEX_REACH, *(min(b, start) for a, b in stops if a <= start)])
            last = min([end + _NON_LEX_REACH, *(max(a, end) for a, b in stops if b >= end)])
            spans.append((first, last))
    return spans

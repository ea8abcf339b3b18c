"""A stage that maps each speaker's utterances together, in one pass, so that it also works on a pipe."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, UnusableUtteranceError, blame
from kaldi_plugins.io.kaldi.speakers import SpeakerOptions, Speakers
from kaldi_plugins.io.kaldi.values import Value
from kaldi_plugins.run.tables import StageOptions, run_stage
from kaldi_plugins.run.workers import ordered_map

Result = tuple[Floats, Sequence[Value]]
_Group = tuple[str, dict[str, Floats]]
_LONGEST_RUN = 100


@dataclass(frozen=True, kw_only=True)
class SpeakerStageOptions(StageOptions, SpeakerOptions):
    pass


def run_speaker_stage(
    table: Iterable[tuple[str, Floats]],
    speakers: Speakers,
    transform: Callable[[list[Floats]], Sequence[Result]],
    wspecifier: str,
    options: StageOptions,
    side_wspecifiers: Sequence[str | None] = (),
    *,
    in_runs: bool = False,
) -> None:
    """Like ``run_stage``, but ``transform`` takes a speaker's matrices and returns a result for each.

    ``in_runs`` is for a stage that need not see all of a speaker: any order will do, and memory is bounded.
    """
    groups_of = _in_runs if in_runs else _by_speaker

    def map_group(group: _Group) -> list[tuple[str, Result | None]]:
        speaker, utterances = group
        usable = {key: matrix for key, matrix in utterances.items() if matrix.size}
        with blame(speaker):
            results = dict(zip(usable, transform(list(usable.values())), strict=True))
        return [(key, results.get(key)) for key in utterances]

    with closing(ordered_map(map_group, groups_of(table, speakers), options.nj)) as groups:
        run_stage(
            chain.from_iterable(groups), _unless_empty, wspecifier, replace(options, nj=1), side_wspecifiers
        )


def _by_speaker(table: Iterable[tuple[str, Floats]], speakers: Speakers) -> Iterator[_Group]:
    finished: set[str] = set()
    for speaker, entries in groupby(table, lambda entry: speakers.of(entry[0])):
        utterances = dict(entries)
        if speaker in finished:
            raise InputError(
                f"{next(iter(utterances))}: its speaker '{speaker}' comes again after another; sort the "
                "input by speaker, or leave out --utt2spk and --spk2utt"
            )
        finished.add(speaker)
        yield speaker, utterances


def _in_runs(table: Iterable[tuple[str, Floats]], speakers: Speakers) -> Iterator[_Group]:
    for speaker, entries in groupby(table, lambda entry: speakers.of(entry[0])):
        while run := dict(islice(entries, _LONGEST_RUN)):
            yield speaker, run


def _unless_empty(_key: str, result: Result | None) -> Result:
    if result is None:
        raise UnusableUtteranceError("it has no frames")
    return result

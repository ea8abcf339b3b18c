"""A data directory in, and the same speech in noise and rooms out."""

import logging
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins.arrays import Floats, keep_freed_memory
from kaldi_plugins.augment.augmenter import Augmenter, babble_talkers
from kaldi_plugins.augment.draws import any_of, seeded
from kaldi_plugins.augment.levels import without_clipping
from kaldi_plugins.augment.options import ORIGINAL, AugmentOptions, Condition
from kaldi_plugins.errors import InputError, UnusableUtteranceError
from kaldi_plugins.io import Waveform, read_waveforms
from kaldi_plugins.io.atomic import all_or_nothing, move_on_success
from kaldi_plugins.io.audio.plain_files import file_name_of
from kaldi_plugins.io.audio.writer import AudioForm, write_audio
from kaldi_plugins.io.kaldi.data_lists import DataLists
from kaldi_plugins.io.kaldi.wav_scp import file_entry
from kaldi_plugins.io.protection import protect, protecting_inputs
from kaldi_plugins.run.tables import map_utterances

_MADE_ANEW = ("utt2spk", "utt2cond", "utt2uniq", "utt2dur", "utt2num_frames", "utt2num_samples")
_log = logging.getLogger(__name__)


def augment_data(
    src: str | os.PathLike[str],
    dst: str | os.PathLike[str],
    options: AugmentOptions,
    *,
    copies: int = 0,
    keep_original: bool = False,
    conditions: Collection[str] | None = None,
    nj: int = 1,
) -> int:
    """Write the data directory ``dst``, and return its number of utterances.

    It has every utterance of ``src`` in every condition or, with ``copies``, that many times in a random one.
    ``conditions`` keeps only those of ``options.conditions()`` that have these names.
    """
    with protecting_inputs(), all_or_nothing():
        data = AugmentedData(Path(src), Path(dst), options, copies, keep_original, conditions)
        return data.write_lists(data.write_audio(data.keys, Path(dst), nj))


class _Copy(NamedTuple):
    prefix: str
    """Of its key and speaker, and the name of its folder."""
    condition: Condition


class AugmentedData:
    """The plan follows from the lists alone, so that jobs can write the audio and one more the lists."""

    def __init__(
        self,
        src: Path,
        dst: Path,
        options: AugmentOptions,
        copies: int = 0,
        keep_original: bool = False,
        conditions: Collection[str] | None = None,
    ) -> None:
        if not options.changes_audio:
            raise InputError("there is nothing to add; give --noise, --rooms, --line or --codec")
        if src.is_dir() and not (src / "utt2spk").exists():
            raise InputError(
                f"{src} is not a data directory: it needs wav.scp (lines 'KEY FILE') and utt2spk "
                "(lines 'KEY SPEAKER', or 'KEY KEY' if the speakers are unknown)"
            )
        self._source = DataLists.read(src)
        if dst.exists() and dst.samefile(src):
            raise InputError(f"{dst} is the source; give a new directory")
        self._src, self._dst, self._options = src, dst, options
        self._copies, self._originals = copies, [_Copy(ORIGINAL.name, ORIGINAL)] * keep_original
        self._conditions = _chosen(options.conditions(), conditions)
        snrs = dict.fromkeys(each.snr for each in self._conditions)  # each as likely, however many noises
        self._by_snr = [[each for each in self._conditions if each.snr == snr] for snr in snrs]
        self._augmenter = Augmenter(options, self._babble_talkers)
        self.keys = _usable_keys(self._source, src)
        self._stems = _keys_in_speakers_order({key: self._source.utt2spk[key] for key in self.keys})
        prefixes = sorted(f"{copy.prefix}-" for copy in self._copies_of(self.keys[0]))
        for first, second in pairwise(prefixes):
            if second.startswith(first):
                raise InputError(
                    f"the conditions {first[:-1]} and {second[:-1]} cannot be sorted; rename a noise"
                )
        for entry in self._source.lists["wav.scp"].values():
            protect(entry)

    def write_audio(self, keys: Sequence[str], directory: Path, nj: int = 1) -> dict[str, float]:
        """Write all copies of these utterances, and return the durations of those that have samples."""
        each = len(self._copies_of(self.keys[0]))
        _log.info("Writing %d x %d utterances to %s", each, len(keys), self._dst)
        keep_freed_memory()
        is_shard = len(keys) < len(self.keys)
        speech = self._read(set(keys).__contains__)
        write = partial(self._write_copies, directory)
        with closing(map_utterances(speech, write, nj, may_be_empty=is_shard)) as durations:
            return dict(durations)

    def move_audio(self, keys: Collection[str], directory: Path) -> None:
        """Move into place what ``write_audio`` wrote to another directory."""
        for key in keys:
            for prefix, _ in self._copies_of(key):
                move_on_success(_audio_file(directory, prefix, key), _audio_file(self._dst, prefix, key))

    def write_lists(self, durations: Mapping[str, float]) -> int:
        source = self._source
        lists: dict[str, dict[str, str]] = {name: {} for name in ("wav.scp", *_MADE_ANEW[:4])}
        carried = self._carried_lists(durations)
        for key, duration in durations.items():
            speaker = source.utt2spk[key]
            for prefix, condition in self._copies_of(key):
                new_key, new_speaker = f"{prefix}-{self._stems[key]}", f"{prefix}-{speaker}"
                lists["wav.scp"][new_key] = file_entry(_audio_file(self._dst, prefix, key))
                lists["utt2spk"][new_key] = new_speaker
                lists["utt2cond"][new_key] = condition.name
                lists["utt2uniq"][new_key] = source.lists.get("utt2uniq", {}).get(key, key)
                lists["utt2dur"][new_key] = f"{duration:.10g}"
                for name in carried:
                    old, new = (speaker, new_speaker) if name.startswith("spk2") else (key, new_key)
                    lists.setdefault(name, {})[new] = source.lists[name][old]
        augmented = DataLists(lists | {"reco2dur": lists["utt2dur"]}, {})
        augmented.back_up_what_it_replaces(self._dst)
        augmented.write(self._dst)
        return len(augmented.utt2spk)

    def _copies_of(self, key: str) -> list[_Copy]:
        if not self._copies:
            return [*self._originals, *(_Copy(each.name, each) for each in self._conditions)]
        owner = self._source.utt2spk[key] if self._options.draw_per == "speaker" else key
        random = seeded("conditions", self._options.seed, owner)
        drawn = (any_of(any_of(self._by_snr, random), random) for _ in range(self._copies))
        return [*self._originals, *(_Copy(f"aug{number}", each) for number, each in enumerate(drawn, 1))]

    def _write_copies(self, directory: Path, key: str, speech: Waveform) -> float:
        if not len(speech.samples):
            raise UnusableUtteranceError("it has no samples")
        if self._options.noise and not speech.samples.any():
            _log.warning("%s is digital silence, which has no SNR; it gets no noise", key)
        for (prefix, _), channels in zip(self._copies_of(key), self._render(key, speech), strict=True):
            path = _audio_file(directory, prefix, key)
            path.parent.mkdir(parents=True, exist_ok=True)
            write_audio(path, [channels.T], AudioForm(speech.rate, *channels.shape))
        return speech.duration

    def _render(self, key: str, speech: Waveform) -> Iterator[Floats]:
        speaker, render = self._source.utt2spk[key], self._augmenter.in_conditions
        if self._originals:
            yield without_clipping(speech.samples)[None]
        if not self._copies:
            yield from render(key, speech, self._conditions, speaker)
            return
        for prefix, condition in self._copies_of(key)[len(self._originals) :]:
            yield from render(f"{prefix}-{key}", speech, [condition], f"{prefix}-{speaker}")

    def _read(self, wanted: Callable[[str], bool]) -> Iterator[tuple[str, Waveform]]:
        segments = self._src / "segments" if "segments" in self._source.lists else None
        table = f"scp:{self._src / 'wav.scp'}"
        return read_waveforms(table, segments=segments, channel=self._options.channel, wanted=wanted)

    def _babble_talkers(self) -> Iterator[Waveform]:
        chosen = babble_talkers(self.keys, self._options.seed)
        return (speech for _, speech in self._read(chosen.__contains__))

    def _carried_lists(self, keys: Collection[str]) -> list[str]:
        """Those about words, speakers and frames. What names a recording or its features no longer holds."""
        names = []
        for name, entries in self._source.lists.items():
            if name in ("text", "vad.scp") or (name.startswith(("utt2", "spk2")) and name not in _MADE_ANEW):
                needed = {self._source.utt2spk[key] for key in keys} if name.startswith("spk2") else set(keys)
                if missing := needed - entries.keys():
                    _log.warning("%s lacks '%s', and is left out", self._src / name, min(missing))
                else:
                    names.append(name)
        return names


def _audio_file(directory: Path, prefix: str, key: str) -> Path:
    return directory / "wav" / prefix / file_name_of(key, ".wav")


def _chosen(conditions: list[Condition], names: Collection[str] | None) -> list[Condition]:
    if names is None:
        return conditions
    known = [each.name for each in conditions]
    if not names or set(names) - set(known):
        raise InputError(f"choose among the conditions {', '.join(known)}; not '{', '.join(names)}'")
    return [each for each in conditions if each.name in names]


def _usable_keys(source: DataLists, directory: Path) -> list[str]:
    """The utterances that have a speaker, audio and, if there is a ``text``, a transcript."""
    if "wav.scp" not in source.lists:
        raise InputError(f"{directory} has no wav.scp; noise is added to audio, not to features")
    audio = "segments" if "segments" in source.lists else "wav.scp"
    keys = source.utt2spk.keys() | source.lists[audio].keys()
    for name in "utt2spk", audio, "text":
        if missing := keys - source.lists.get(name, dict.fromkeys(keys)).keys():
            place = directory / name
            _log.warning("%s lacks %d utterances, such as '%s'; left out", place, len(missing), min(missing))
            keys -= missing
    if not keys:
        raise InputError(f"{directory} has no utterance that is in all of its lists")
    return sorted(keys)


def _keys_in_speakers_order(utt2spk: Mapping[str, str]) -> dict[str, str]:
    """Kaldi needs utterances to sort as their speakers do. If they do not, the speaker goes in front."""
    order = sorted(utt2spk, key=lambda key: (utt2spk[key], key))
    for form in "{key}", "{speaker}-{key}", "{speaker}+{key}":
        names = [form.format(speaker=utt2spk[key], key=key) for key in order]
        if all(first < second for first, second in pairwise(names)):
            return dict(zip(order, names, strict=True))
    raise InputError(
        "the utterances cannot be made to sort as their speakers do; give speakers plainer names"
    )

"""Audio files and folders of them, named on the command line with no wav.scp."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.formats import looks_like_audio
from kaldi_plugins.io.encodings import decode_text
from kaldi_plugins.io.streams import FileName, is_input_pipe, split_offset

_AUDIO_ENDING = re.compile(
    r"\.(3g[p2]|aac|e?ac3|aif[cf]?|amr|ape|asf|au|avi|awb|caf|dts|fl(ac|v)|gsm|m2ts|m4[abv]|mk[av]|mov|mp[234]"
    r"|mpe?g|mxf|og[agv]|opus|rf64|sd2|snd|sph|spx|tta|vo[bcx]|w64|wave?|web[am]|wm[av]|wv[12]?)",
    re.IGNORECASE,
)
# What lies beside audio in a corpus, and is passed over without a word.
_OTHER_ENDING = re.compile(
    r"\.(ark|csv|ctm|docx?|gif|html?|jpe?g|jsonl?|lab|log|md|npz|pdf|phn|png|py|rttm|scp|sh|srt|stm|svg|textgrid"
    r"|tsv|txt|uem|vtt|wrd|xml|ya?ml)",
    re.IGNORECASE,
)
_MOST_NAMED = 5
_log = logging.getLogger(__name__)


def keyed_audio_files(names: Iterable[FileName], leave_out: Iterable[FileName] = ()) -> dict[str, FileName]:
    """Each file, and those anywhere within each folder, by a key made from its name.

    What exists on disk comes as a ``Path``, so that its name is never taken for a command. Namesakes are
    told apart by their folders and endings. Within folders, these files and subfolders are left out.
    """
    left_out = set(map(os.path.realpath, leave_out))
    namesakes: dict[str, dict[FileName, None]] = defaultdict(dict)
    for name in names:
        if name == "-":
            namesakes["stdin"][name] = None
        elif os.path.isdir(name):
            for short, path in _within(Path(name), left_out):
                namesakes[short][path] = None
        else:
            is_extended = not os.path.lexists(name) and (is_input_pipe(name) or split_offset(name)[1])
            namesakes[Path(name).stem][name if is_extended else Path(name)] = None
    files: dict[str, FileName] = {}
    for short, paths in namesakes.items():
        for file in paths:
            key = _as_key(short if len(paths) == 1 else _longer_name(file, paths))
            if files.setdefault(key, file) != file:
                raise InputError(f"{files[key]} and {file} would both be called '{key}'; rename one")
    return files


def has_audio_ending(name: FileName) -> bool:
    return _AUDIO_ENDING.fullmatch(Path(name).suffix) is not None


def file_name_of(key: str, ending: str) -> str:
    """Different for each key, and never in another folder."""
    return key.replace("%", "%25").replace("/", "%2F") + ending


def _as_key(name: str) -> str:
    """Valid UTF-8, and one word to every program that splits lines and fields."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f\ufeff]+", "_", decode_text(os.fsencode(name)))


def _longer_name(path: FileName, namesakes: Iterable[FileName]) -> str:
    shared = os.path.commonpath([os.path.abspath(os.path.dirname(each)) for each in namesakes])
    return os.path.relpath(path, shared).replace(os.sep, "-")


def _within(folder: Path, left_out: Collection[str]) -> list[tuple[str, Path]]:
    found, passed_over = [], []
    for path in _walk(folder, left_out, ()):
        if not _OTHER_ENDING.fullmatch(path.suffix):
            if has_audio_ending(path) or not path.is_file() or looks_like_audio(path):
                found.append(path)
            else:
                passed_over.append(str(path.relative_to(folder)))
    if passed_over:
        more = f" and {len(passed_over) - _MOST_NAMED} more" if passed_over[_MOST_NAMED:] else ""
        names = ", ".join(passed_over[:_MOST_NAMED])
        _log.warning("%s: not taken for audio: %s%s; name one to have it tried", folder, names, more)
    if not found:
        raise InputError(f"the folder {folder} holds no audio files")
    return sorted(("-".join(path.relative_to(folder).with_suffix("").parts), path) for path in found)


def _walk(folder: Path, left_out: Collection[str], above: tuple[str, ...]) -> Iterator[Path]:
    """Through links too. A broken link or a closed subfolder is given like a file, so that it is reported."""
    real = os.path.realpath(folder)
    if real in above:
        return
    try:
        paths = sorted(folder.iterdir())
    except PermissionError:
        yield folder if above else folder / "*"
        return
    for path in paths:
        if path.name.startswith(".") or (left_out and os.path.realpath(path) in left_out):
            continue
        if path.is_dir():
            yield from _walk(path, left_out, (*above, real))
        elif path.is_file() or not path.exists():  # a named pipe would wait for ever
            yield path

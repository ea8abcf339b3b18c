"""Audio files and folders of them, named on the command line with no wav.scp."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from kaldi_plugins.errors import InputError

_ENDING = re.compile(
    r"\.(aac|aif[cf]?|amr|au|caf|flac|m4a|mk[av]|mov|mp[234]|og[ag]|opus|sph|w64|wav|webm|wma)", re.IGNORECASE
)


def keyed_audio_files(names: Iterable[str]) -> dict[str, str]:
    """Each file, and those anywhere within each folder, by a key made from its name.

    Namesakes are told apart by their folders and endings.
    """
    namesakes: dict[str, dict[str, None]] = defaultdict(dict)
    for name in names:
        for short, path in _within(Path(name)) if os.path.isdir(name) else [(Path(name).stem, name)]:
            namesakes["stdin" if name == "-" else short][path] = None
    files: dict[str, str] = {}
    for short, paths in namesakes.items():
        for path in paths:
            key = re.sub(r"[\x00-\x20\x7f]+", "_", short if len(paths) == 1 else _longer_name(path, paths))
            if files.setdefault(key, path) != path:
                raise InputError(f"{files[key]} and {path} would both be called '{key}'; rename one")
    return files


def has_audio_ending(name: str) -> bool:
    return _ENDING.fullmatch(Path(name).suffix) is not None


def file_name_of(key: str, ending: str) -> str:
    """Different for each key, and never in another folder."""
    return key.replace("%", "%25").replace("/", "%2F") + ending


def _longer_name(path: str, namesakes: Iterable[str]) -> str:
    shared = os.path.commonpath([os.path.abspath(os.path.dirname(each)) for each in namesakes])
    return os.path.relpath(path, shared).replace(os.sep, "-")


def _within(folder: Path) -> list[tuple[str, str]]:
    paths = [path.relative_to(folder) for path in folder.rglob("*") if _ENDING.fullmatch(path.suffix)]
    shown = [path for path in paths if not any(part.startswith(".") for part in path.parts)]
    if not shown:
        raise InputError(f"the folder {folder} holds no audio files")
    return sorted(("-".join(path.with_suffix("").parts), str(folder / path)) for path in shown)

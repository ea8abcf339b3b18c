"""Audio files and folders of them, named on the command line with no wav.scp."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from kaldi_plugins.errors import InputError

_ENDING = re.compile(
    r"\.(aac|aif[cf]?|amr|au|caf|flac|m4a|mk[av]|mov|mp[234]|og[ag]|opus|sph|w64|wav|webm|wma)", re.IGNORECASE
)


def keyed_audio_files(names: Iterable[str]) -> dict[str, str]:
    """Each file, and those anywhere within each folder, by a key made from its name."""
    files: dict[str, str] = {}
    for name in names:
        for short, path in _within(Path(name)) if os.path.isdir(name) else [(Path(name).stem, name)]:
            key = re.sub(r"[\x00-\x20\x7f]+", "_", "stdin" if name == "-" else short)
            if files.setdefault(key, path) != path:
                raise InputError(f"{files[key]} and {path} would both be called '{key}'; rename one")
    return files


def _within(folder: Path) -> list[tuple[str, str]]:
    paths = [path.relative_to(folder) for path in folder.rglob("*") if _ENDING.fullmatch(path.suffix)]
    shown = [path for path in paths if not any(part.startswith(".") for part in path.parts)]
    if not shown:
        raise InputError(f"the folder {folder} holds no audio files")
    return sorted(("-".join(path.with_suffix("").parts), str(folder / path)) for path in shown)

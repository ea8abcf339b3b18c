"""Where the files that ship with the package are, and the open corpora."""

import os
import zlib
from pathlib import Path

CORPORA_VARIABLE = "KALDI_PLUGINS_CORPORA"

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped(*parts: str) -> Path:
    """A path under ``conf``, ``egs`` or ``local``: in the package if installed, beside it in a checkout."""
    installed = _PACKAGE / "share"
    return (installed if installed.is_dir() else _PACKAGE.parent).joinpath(*parts)


def shipped_model(name: str) -> Path:
    return _PACKAGE / "models" / f"{name}.npz"


def corpora_folder() -> Path:
    """``$KALDI_PLUGINS_CORPORA``, or else a folder in the user's cache."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache")
    return (
        Path(os.environ.get(CORPORA_VARIABLE) or cache / "kaldi-plugins" / "corpora").expanduser().absolute()
    )


def code_checksum() -> int:
    """Of the package's modules and shipped weights, wherever it is installed."""
    checksum = 0
    for path in sorted([*_PACKAGE.rglob("*.py"), *_PACKAGE.glob("models/*.npz")]):
        checksum = zlib.crc32(path.read_bytes(), checksum)
    return checksum

"""Kaldi's table specifiers, such as ``scp,p:feats.scp`` and ``ark,scp:a.ark,a.scp``, and our ``htk:``."""

import os
import re
from dataclasses import dataclass

from kaldi_plugins.errors import InputError

# Hints about order and threads (s, cs, o, bg) are accepted and not needed.
_READ_OPTIONS = {"b", "t", "o", "no", "s", "ns", "cs", "ncs", "p", "np", "bg"}
_WRITE_OPTIONS = {"b", "t", "f", "nf", "p"}
_TABLES = {"ark", "scp", "htk"}


@dataclass(frozen=True)
class ReadSpecifier:
    name: str
    is_script: bool
    permissive: bool
    htk: tuple[str, ...] | None = None
    """The further options of ``htk:``, if it is that."""


@dataclass(frozen=True)
class WriteSpecifier:
    """With only a ``script``, that file is read: it says where each key's value goes."""

    archive: str | None
    script: str | None
    binary: bool
    flush: bool
    permissive: bool
    htk: tuple[str, ...] | None = None


def parse_rspecifier(specifier: str) -> ReadSpecifier:
    if not is_specifier(specifier) and _is_audio_file(specifier):
        import shlex

        line = shlex.quote(
            f"{'_'.join(os.path.splitext(os.path.basename(specifier))[0].split())} {specifier}"
        )
        raise InputError(
            f"'{specifier}' is one audio file, not a table; list it in an scp (echo {line} > my_wav.scp), "
            "and give scp:my_wav.scp"
        )
    words, name, htk = _split(specifier, _READ_OPTIONS)
    if "ark" in words and "scp" in words:
        raise InputError(f"cannot read '{specifier}': give either ark: or scp:, not both")
    return ReadSpecifier(
        name or "-", is_script="scp" in words, permissive=_last_of(words, "p", "np"), htk=htk
    )


def parse_wspecifier(specifier: str) -> WriteSpecifier:
    words, name, htk = _split(specifier, _WRITE_OPTIONS)
    archive, script = (name or "-", None) if "ark" in words else (None, name or "-")
    if "ark" in words and "scp" in words:
        # Kaldi parts the names at the first comma; a folder's name may have one too.
        comma = name.index(".ark,") + len(".ark") if ".ark," in name else name.find(",")
        if comma < 0 or words.index("scp") < words.index("ark"):
            raise InputError(f"'{specifier}' should have the form ark,scp:FILE.ark,FILE.scp")
        archive, script = name[:comma] or "-", name[comma + 1 :] or "-"
    return WriteSpecifier(
        archive,
        script,
        binary=not _last_of(words, "t", "b"),
        flush=_last_of(words, "f", "nf"),
        permissive="p" in words,
        htk=htk,
    )


def is_specifier(text: str) -> bool:
    prefix, colon, _ = text.partition(":")
    words = _words(prefix)
    # Spaces part options too, but a command such as "cp ark x:1 |" is no specifier.
    is_command = (
        " " in prefix.replace(", ", "") and not set(words) <= _TABLES | _READ_OPTIONS | _WRITE_OPTIONS
    )
    return bool(colon) and not _TABLES.isdisjoint(words) and not is_command


def _words(prefix: str) -> list[str]:
    return re.split(r"\s*,\s*|\s+", prefix.strip())


def _split(specifier: str, options: set[str]) -> tuple[list[str], str, tuple[str, ...] | None]:
    """Kaldi's options, the name, in which nothing means a standard stream, and the options of ``htk:``."""
    if not is_specifier(specifier):
        kind = "scp" if specifier.endswith(".scp") else "ark"
        raise InputError(f"'{specifier}' is not a table specifier; did you mean '{kind}:{specifier}'?")
    prefix, _, name = specifier.partition(":")
    words = _words(prefix)
    others = tuple(word for word in words if word not in options | _TABLES)
    if "htk" not in words and others:
        raise InputError(f"'{specifier}' has the unknown option '{others[0]}'")
    if "htk" in words and ("ark" in words or "scp" in words):
        raise InputError(
            f"'{specifier}': htk: stands alone; copy-feats --htk-in reads an ark or scp of HTK files"
        )
    return words, name.strip(), others if "htk" in words else None


def _is_audio_file(path: str) -> bool:
    from kaldi_plugins.io.audio.formats import format_by_signature

    if path.lower().endswith((".wav", ".mp3", ".aac")):
        return True
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return format_by_signature(file.read(12)) is not None


def _last_of(words: list[str], on: str, off: str) -> bool:
    return [word for word in words if word in (on, off)][-1:] == [on]

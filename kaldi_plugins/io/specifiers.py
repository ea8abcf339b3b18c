"""Kaldi's table specifiers, such as ``scp,p:feats.scp`` and ``ark,scp:a.ark,a.scp``."""

from dataclasses import dataclass

from kaldi_plugins.errors import InputError

# Hints about order and threads (s, cs, o, bg) are accepted and not needed.
_READ_OPTIONS = {"b", "t", "o", "no", "s", "ns", "cs", "ncs", "p", "np", "bg"}
_WRITE_OPTIONS = {"b", "t", "f", "nf", "p"}


@dataclass(frozen=True)
class ReadSpecifier:
    name: str
    is_script: bool
    permissive: bool


@dataclass(frozen=True)
class WriteSpecifier:
    """With only a ``script``, that file is read: it says where each key's value goes."""

    archive: str | None
    script: str | None
    binary: bool
    flush: bool
    permissive: bool


def parse_rspecifier(specifier: str) -> ReadSpecifier:
    words, name = _split(specifier, _READ_OPTIONS)
    if "ark" in words and "scp" in words:
        raise InputError(f"cannot read '{specifier}': give either ark: or scp:, not both")
    return ReadSpecifier(name, is_script="scp" in words, permissive=_last_of(words, "p", "np"))


def parse_wspecifier(specifier: str) -> WriteSpecifier:
    words, name = _split(specifier, _WRITE_OPTIONS)
    archive, script = (name, None) if "ark" in words else (None, name)
    if "ark" in words and "scp" in words:
        # Kaldi parts the names at the first comma; a folder's name may have one too.
        comma = name.index(".ark,") + len(".ark") if ".ark," in name else name.find(",")
        archive, script = (name[:comma], name[comma + 1 :]) if comma > 0 else ("", "")
        if not archive or not script or words.index("scp") < words.index("ark"):
            raise InputError(f"'{specifier}' should have the form ark,scp:FILE.ark,FILE.scp")
    return WriteSpecifier(
        archive,
        script,
        binary=not _last_of(words, "t", "b"),
        flush=_last_of(words, "f", "nf"),
        permissive="p" in words,
    )


def is_specifier(text: str) -> bool:
    prefix, colon, _ = text.partition(":")
    return bool(colon) and not {"ark", "scp"}.isdisjoint(word.strip() for word in prefix.split(","))


def _split(specifier: str, options: set[str]) -> tuple[list[str], str]:
    if not is_specifier(specifier):
        kind = "scp" if specifier.endswith(".scp") else "ark"
        raise InputError(f"'{specifier}' is not a table specifier; did you mean '{kind}:{specifier}'?")
    prefix, _, name = specifier.partition(":")
    words = [word.strip() for word in prefix.split(",")]
    for word in words:
        if word not in options | {"ark", "scp"}:
            raise InputError(f"'{specifier}' has the unknown option '{word}'")
    if not name.strip():
        raise InputError(f"'{specifier}' names no file; use - for a standard stream")
    return words, name.strip()


def _last_of(words: list[str], on: str, off: str) -> bool:
    return [word for word in words if word in (on, off)][-1:] == [on]

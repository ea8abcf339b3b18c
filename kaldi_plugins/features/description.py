"""What a table of features is, and the record of that which the steps leave beside their archives.

Kaldi's scripts that copy, subset and combine data directories drop ``conf``, but not the archives' paths.
"""

import json
import re
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.features.options import MOST_PITCH_COLUMNS, FbankOptions, FrameOptions, MfccOptions
from kaldi_plugins.io.kaldi.config import split_flag
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import read_lines, write_lines
from kaldi_plugins.options import build_options, flags_of, format_value, is_number

_VERSION = 1
_FINGERPRINT_BYTES = 4096
_PLP_CEPS = "13"
# What may differ between the parts of a combined directory.
_HARMLESS = ("dither", "energy-floor", "snip-edges", "vtln-low", "vtln-high")
# What Kaldi's programs take in a config beside the options of their features.
_READING_FLAGS = (
    "allow-downsample",
    "allow-upsample",
    "channel",
    "min-duration",
    "subtract-mean",
    "vtln-warp",
)


@dataclass(frozen=True, kw_only=True)
class Description:
    kind: str | None = None
    """``mfcc``, ``fbank``, ``plp``, or the name of some other kind. None if it is not known."""
    flags: Mapping[str, str] | None = None
    """Those of the tool that computed the features from audio. None if they are not known."""
    extra_columns: int = 0
    """At the end, such as pitch."""
    for_cepstra: bool = False
    """Whether these are filter banks that were made under an MFCC config, on the way to MFCCs."""
    commands: tuple[str, ...] = ()
    """The tool that computed them, and each stage since, with their options."""
    normalised: bool = False
    """Whether they are meant to get no CMVN."""
    source: str = field(default="", compare=False)
    """The file that says so."""

    def options(self) -> MfccOptions | FbankOptions | None:
        if self.flags is None or self.kind not in ("mfcc", "fbank"):
            return None
        with blame(self.source):
            if self.kind == "mfcc":
                return build_options(MfccOptions, self.flags)
            return build_options(FbankOptions, self.flags)

    def settings(self) -> dict[str, str]:
        """The flags with the defaults filled in."""
        options = self.options()
        flags = flags_of(type(options)).items() if options else ()
        return {**(self.flags or {}), **{name: format_value(getattr(options, f.field)) for name, f in flags}}

    @property
    def width(self) -> int | None:
        """The number of columns before the extra ones, if it is known."""
        options = self.options()
        if isinstance(options, MfccOptions):
            return options.num_ceps
        if options:
            return options.num_mel_bins + options.use_energy
        count = (self.flags or {}).get("num-ceps", _PLP_CEPS)
        return int(count) if self.kind == "plp" and self.flags is not None and is_number(count, int) else None

    @property
    def frame_shift(self) -> float:
        """In milliseconds."""
        return float((self.flags or {}).get("frame-shift", FrameOptions.frame_shift))

    def fits(self, columns: int) -> bool:
        """Where there is pitch at all, there may be any of its numbers of columns."""
        most_extra = max(self.extra_columns, MOST_PITCH_COLUMNS) if self.extra_columns else 0
        return self.width is None or 0 <= columns - self.width <= most_extra

    def difference(self, other: "Description") -> str | None:
        """The first thing in which the two are known to differ, if it matters to a stage."""
        if self.kind and other.kind and self.kind != other.kind:
            return f"kind ({self.kind} and {other.kind})"
        first, second = self.options(), other.options()
        if not first or not second:
            return None
        for name, flag in flags_of(type(first)).items():
            attribute = "top_freq" if name == "high-freq" else flag.field
            if getattr(first, attribute) != getattr(second, attribute) and name not in _HARMLESS:
                return f"--{name}"
        return None

    def config_lines(self) -> list[str]:
        """A config that Kaldi's own program takes. Our further flags become comments."""
        flags, options = self.flags or {}, self.options()
        known = (*flags_of(type(options)), *_READING_FLAGS) if options else flags
        return [f"{'' if name in known else '# '}--{name}={value}" for name, value in flags.items()]


def config_flags(name: FileName) -> dict[str, str]:
    """All the flags of a config that some tool has accepted, and that need not be one of ours."""
    lines = ((line, line.text.partition("#")[0].strip()) for line in read_lines(name))
    flags = {}
    for line, text in lines:
        if text and not text.startswith("--"):
            raise InputError(f"{line.place}: expected --name=value, found '{text}'")
        if text:
            flag, value = split_flag(text)
            flags[flag] = "true" if value is None else value
    return flags


def record_of(archive: Path) -> Path:
    """``feats.json`` for ``feats.1.ark``, ``feats.2.ark`` and so on."""
    return archive.with_name(re.sub(r"(\.[0-9]+)?(\.ark)?$", "", archive.name, count=1) + ".json")


def write_record(description: Description, archives: Collection[Path]) -> None:
    """For the archives of one step, which differ only in the number of their job."""
    record = {
        "format": "kaldi-plugins features",
        "format_version": _VERSION,
        "kind": description.kind,
        "settings": None if description.flags is None else description.settings(),
        "extra_columns": description.extra_columns,
        "for_cepstra": description.for_cepstra,
        "commands": description.commands,
        "normalised": description.normalised,
        "archives": {archive.name: _fingerprint(archive) for archive in sorted(archives)},
    }
    write_lines(record_of(min(archives)), [json.dumps(record, indent=2)])


def read_record(archive: Path) -> Description | None:
    """None if there is none, or if the archive has been written over since, as Kaldi's steps do."""
    if not (path := record_of(archive)).is_file() or not archive.is_file():
        return None
    if b'"kaldi-plugins features"' not in (contents := path.read_bytes()):
        return None
    try:
        record = json.loads(contents)
        if record["format_version"] > _VERSION:
            raise InputError(
                f"{path}: it has format version {record['format_version']}; upgrade kaldi-plugins"
            )
        if record["archives"].get(archive.name) != _fingerprint(archive):
            return None
        settings = record["settings"]
        if record["extra_columns"] < 0:
            raise ValueError
        return Description(
            kind=None if record["kind"] is None else str(record["kind"]),
            flags=None if settings is None else {name: str(value) for name, value in settings.items()},
            extra_columns=int(record["extra_columns"]),
            for_cepstra=bool(record["for_cepstra"]),
            commands=tuple(map(str, record["commands"])),
            normalised=bool(record["normalised"]),
            source=str(path),
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{path} is damaged; remove it, or make the features again") from None


def _fingerprint(archive: Path) -> str:
    """Not the time, which copying changes."""
    with archive.open("rb") as stream:
        return f"{archive.stat().st_size} {zlib.crc32(stream.read(_FINGERPRINT_BYTES)):08x}"

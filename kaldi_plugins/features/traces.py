"""What the step that wrote an archive left to tell its features by.

In order of trust: our record beside the archive, the config that a step of Kaldi's left in the directory for
which it made the archive, and that in the directory which now points at it.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from kaldi_plugins.features.description import Description, config_flags, read_record, record_of
from kaldi_plugins.features.options import PITCH_COLUMNS
from kaldi_plugins.io.kaldi.specifiers import parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import read_script

KINDS = ("mfcc", "fbank", "plp")
PITCH_CONFIGS = ("pitch.conf", "online_pitch.conf")
RECIPE_CONFIGS, _RECIPE_DATA = Path("conf"), Path("data")
_PLACE = re.compile(r"(.+):[0-9]+(\[[0-9:, ]*\])?")
_KALDI_ARCHIVE = re.compile(
    r"raw_(?P<kind>mfcc|fbank|plp)(?P<pitch>(_online)?_pitch)?_(?P<data>.+)\.[0-9]+\.ark"
)


def archives_of(script: Path) -> list[Path]:
    """One archive of each step that the entries of a ``feats.scp`` point into."""
    names = dict.fromkeys(name for _, name in _entries(script))
    return list({record_of(Path(name)): Path(name) for name in names}.values())


def normalised_keys(rspecifier: str) -> set[str]:
    """The utterances of an scp that have been through a step which leaves a neutral ``cmvn.scp``."""
    specifier = parse_rspecifier(rspecifier)
    if not specifier.is_script or not is_rereadable(script := Path(specifier.name)):
        return set()
    archives = dict(_entries(script))
    records = {name: read_record(Path(name)) for name in set(archives.values())}
    return {key for key, name in archives.items() if (record := records[name]) and record.normalised}


def is_rereadable(path: Path) -> bool:
    """``/dev/stdin`` can look like a plain file, and yet share its position with the reading proper."""
    return path.is_file() and path.parts[:3] not in (("/", "dev", "stdin"), ("/", "dev", "fd"))


def of_archive(archive: Path, data: Path | None, columns: int) -> Description:
    """``data`` is the directory whose ``feats.scp`` points at it, if any."""
    if recorded := read_record(archive):
        return recorded
    named, origins = Description(source=str(archive)), [archive.parent.parent]
    if match := _KALDI_ARCHIVE.fullmatch(archive.name):
        named = replace(named, kind=match["kind"], extra_columns=PITCH_COLUMNS if match["pitch"] else 0)
        origins += [parent / match["data"] for parent in (*([data.parent] if data else []), _RECIPE_DATA)]
    for origin in dict.fromkeys(origins):
        if data and origin.resolve() == data.resolve():
            break
        if (
            _points_into(origin, archive)
            and (found := of_directory(origin, named, columns)).flags is not None
        ):
            return found
    return of_directory(data, named, columns) if data else named


def of_directory(data: Path, named: Description, columns: int) -> Description:
    """From ``conf``, where Kaldi's steps leave their config, and never remove that of earlier features."""
    conf = data / "conf"
    if conf.resolve() == RECIPE_CONFIGS.resolve():  # which says nothing of any one table
        return named
    if not named.kind and any((conf / name).is_file() for name in PITCH_CONFIGS):
        named = replace(named, extra_columns=PITCH_COLUMNS)
    paths = [conf / f"{kind}.conf" for kind in KINDS if named.kind in (None, kind)]
    newest_first = sorted(filter(Path.is_file, paths), key=lambda path: -path.stat().st_mtime)
    found = [of_config(path, path.stem, named) for path in newest_first]
    return next((each for each in found if each.fits(columns)), found[0] if found else named)


def of_config(path: Path, kind: str, named: Description) -> Description:
    flags = config_flags(path)
    for_cepstra = kind == "fbank" and is_mfcc_config(path)
    return replace(named, kind=kind, flags=flags, source=str(path), for_cepstra=for_cepstra)


def is_mfcc_config(path: Path) -> bool:
    """By its name, or as a copy of the recipe's. Filter banks made under one are on their way to MFCCs."""
    usual = RECIPE_CONFIGS / "mfcc.conf"
    if "fbank" not in path.name:
        return "mfcc" in path.name
    own = RECIPE_CONFIGS / "fbank.conf"
    copies = [each for each in (usual, own) if each.is_file() and each.read_bytes() == path.read_bytes()]
    return copies == [usual] or "num-ceps" in config_flags(path)


def _entries(script: Path) -> Iterator[tuple[str, str]]:
    """Each key that lies in an archive, with that archive's name."""
    places = ((key, _PLACE.fullmatch(line.text)) for key, line in read_script(str(script)))
    return ((key, place[1]) for key, place in places if place)


def _points_into(data: Path, archive: Path) -> bool:
    script, record = data / "feats.scp", record_of(archive).resolve()
    return script.is_file() and any(record_of(other).resolve() == record for other in archives_of(script))

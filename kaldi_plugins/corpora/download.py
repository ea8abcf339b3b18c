"""Fetching the open corpora. Nothing else in the package touches the network."""

import hashlib
import shutil
import sys
import tarfile
import zlib
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from kaldi_plugins.corpora.catalogue import Archive, Files, OpenCorpus
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import scratch_directory

GITHUB = "https://github.com"
_TIMEOUT_SECONDS = 60


def download(corpus: OpenCorpus, folder: Path, base_url: str = GITHUB) -> None:
    """Fetch what the folder lacks. A file gets its name only once its checksum is known to be right."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with scratch_directory(folder) as scratch:
        for part in corpus.parts:
            repository = f"{base_url.rstrip('/')}/{part.repository}"
            if isinstance(part, Files):
                _fetch_files(part, repository, scratch, folder)
            elif part.missing(folder):
                _fetch_archive(part, repository, scratch, folder)


def digest_of_files(folder: Path, names: list[str]) -> str:
    listing = "".join(f"{_sha256(folder / name)}  {name}\n" for name in sorted(names))
    return hashlib.sha256(listing.encode()).hexdigest()


def _fetch_files(part: Files, repository: str, scratch: Path, folder: Path) -> None:
    for (path, expected), name in zip(part.sha256.items(), part.names, strict=True):
        if not (folder / name).is_file():
            url = f"{repository}/raw/{part.commit}/{quote(f'{part.folder}/{path}')}"
            _fetch(url, scratch / name)
            _require_checksum(url, _sha256(scratch / name), expected)
            _install(scratch / name, folder / name)


def _fetch_archive(part: Archive, repository: str, scratch: Path, folder: Path) -> None:
    url = f"{repository}/archive/{part.commit}.tar.gz"
    _fetch(url, scratch / "archive")
    try:
        names = _extract(scratch / "archive", list(part.counts), scratch / "files")
    except (tarfile.TarError, EOFError, zlib.error) as error:
        raise InputError(f"{url} is not a whole archive ({error}); try again") from None
    _require_checksum(url, digest_of_files(scratch / "files", names), part.sha256)
    for name in names:
        _install(scratch / "files" / name, folder / name)


def _extract(archive: Path, patterns: list[str], folder: Path) -> list[str]:
    """Unpack the plain files that match a pattern, below the archive's one top folder."""
    names = set()
    with tarfile.open(archive, "r|gz") as members:
        for member in members:
            parts = PurePosixPath(member.name).parts[1:]
            wanted = member.isfile() and ".." not in parts and any(_matches(parts, p) for p in patterns)
            if wanted and (source := members.extractfile(member)):
                path = folder.joinpath(*parts)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(source.read())
                names.add("/".join(parts))
    return sorted(names)


def _matches(parts: tuple[str, ...], pattern: str) -> bool:
    wanted = pattern.split("/")
    return len(parts) == len(wanted) and all(map(fnmatchcase, parts, wanted))


def _fetch(url: str, path: Path) -> None:
    import pooch

    downloader = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=_TIMEOUT_SECONDS)
    try:
        downloader(url, str(path), None)
    except OSError as error:  # as are all the errors of requests
        response = getattr(error, "response", None)
        reason = (
            error.strerror or type(error).__name__ if response is None else f"HTTP {response.status_code}"
        )
        raise InputError(f"cannot fetch {url} ({reason}); check the connection and try again") from None


def _sha256(path: Path) -> str:
    import pooch

    return pooch.file_hash(str(path), "sha256")


def _require_checksum(url: str, actual: str, expected: str) -> None:
    if actual != expected:
        raise InputError(f"{url} has the checksum {actual}, not {expected}, and was discarded; try again")


def _install(source: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(source, destination)

"""Fetching the open corpora. Nothing else in the package touches the network."""

import hashlib
import shutil
import subprocess
import sys
import tarfile
import zlib
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from kaldi_plugins.corpora.catalogue import Archive, Files, OpenCorpus, Package
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import scratch_directory, sync

GITHUB = "https://github.com"
_TIMEOUT_SECONDS = 60


def download(corpus: OpenCorpus, folder: Path, base_url: str = GITHUB) -> None:
    """Fetch what the folder lacks. A file gets its name only once its checksum is known to be right."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with scratch_directory(folder) as scratch:
        for part in corpus.parts:
            if not part.missing(folder):
                continue
            if isinstance(part, Package):
                _fetch_package(part, scratch, folder)
            elif isinstance(part, Files):
                _fetch_files(part, f"{base_url.rstrip('/')}/{part.repository}", scratch, folder)
            else:
                url = f"{base_url.rstrip('/')}/{part.repository}/archive/{part.commit}.tar.gz"
                _fetch(url, scratch / "archive")
                _install_selection(part, url, scratch, folder)


def digest_of_files(folder: Path, names: list[str]) -> str:
    listing = "".join(f"{_sha256(folder / name)}  {name}\n" for name in sorted(names))
    return hashlib.sha256(listing.encode()).hexdigest()


def _fetch_files(part: Files, repository: str, scratch: Path, folder: Path) -> None:
    for (path, expected), name in zip(part.sha256.items(), part.names, strict=True):
        if not (folder / name).is_file():
            url = f"{repository}/raw/{part.commit}/{quote(str(PurePosixPath(part.folder, path)))}"
            _fetch(url, scratch / "file")
            _require_checksum(url, _sha256(scratch / "file"), expected)
            _install(scratch / "file", folder / name)


def _fetch_package(part: Package, scratch: Path, folder: Path) -> None:
    """apt knows the user's mirror. Elsewhere, the user puts the package's file beside the corpora."""
    pattern = f"{part.name}_*.deb"
    remedy = f"put Debian 12's {pattern} into {folder.parent}"
    if not (found := sorted(folder.parent.glob(pattern))):
        _run(["apt-get", "download", part.name], scratch, scratch / "log", remedy)
        found = list(scratch.glob(pattern))
    _run(["dpkg-deb", "--fsys-tarfile", str(found[-1].absolute())], scratch, scratch / "archive", remedy)
    _install_selection(part, found[-1].name, scratch, folder, remedy)


def _run(command: list[str], folder: Path, output: Path, remedy: str) -> None:
    if not shutil.which(command[0]):
        needed = "install dpkg" if command[0] == "dpkg-deb" else remedy
        raise InputError(f"{command[0]} is not installed; {needed}")
    with output.open("wb") as file:
        done = subprocess.run(
            command, cwd=folder, stdout=file, stderr=subprocess.PIPE, text=True, check=False
        )
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2]
        raise InputError(f"'{' '.join(command)}' failed ({reason}); {remedy}")


def _install_selection(
    part: Archive | Package, origin: str, scratch: Path, folder: Path, remedy: str = "try again"
) -> None:
    try:
        names = _extract(scratch / "archive", part, scratch / "files")
    except (tarfile.TarError, EOFError, zlib.error) as error:
        raise InputError(f"{origin} is not a whole archive ({error}); {remedy}") from None
    _require_checksum(origin, digest_of_files(scratch / "files", names), part.sha256, remedy)
    for name in names:
        _install(scratch / "files" / name, folder / part.into / name)


def _extract(archive: Path, part: Archive | Package, folder: Path) -> list[str]:
    """Unpack the plain files that are selected, below the archive's one top folder, which may be '.'."""
    names, within = set(), PurePosixPath(part.within).parts
    with tarfile.open(archive, "r|*") as members:
        for member in members:
            whole = tuple(member.name.split("/")[1:])
            parts = whole[len(within) :]
            name = "/".join(parts)
            wanted = (
                member.isfile()
                and whole[: len(within)] == within
                and not {"..", ""} & {*parts}
                and any(_matches(parts, pattern) for pattern in part.counts)
                and not any(fnmatchcase(name, pattern) for pattern in part.but)
            )
            if wanted and (source := members.extractfile(member)):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(source.read())
                names.add(name)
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


def _require_checksum(url: str, actual: str, expected: str, remedy: str = "try again") -> None:
    if actual != expected:
        raise InputError(f"{url} has the checksum {actual}, not {expected}, and was discarded; {remedy}")


def _install(source: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    sync(source, str(destination))
    shutil.move(source, destination)

import hashlib
import io
import shutil
import subprocess
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from kaldi_plugins.corpora.catalogue import CATALOGUE, Archive, Files, OpenCorpus, Package
from kaldi_plugins.corpora.download import digest_of_files
from kaldi_plugins.corpora.sources import OPEN_CORPORA, audio_files
from kaldi_plugins.errors import InputError

ARCHIVE, TRACK = "/o/digits/archive/c1.tar.gz", "/o/tunes/raw/c2/audio/a%20%28b%29.ogg"


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def tarball(files):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(f"digits-c1/{name}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return stream.getvalue()


@pytest.fixture
def site(no_corpora, monkeypatch):
    """A server on loopback with two small corpora. Its pages can be changed, and it notes its requests."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            self.send_response(200 if self.path in server.pages else 404)
            self.end_headers()
            self.wfile.write(server.pages.get(self.path, b""))

        def log_message(self, *_):
            pass

    digest = sha256(f"{sha256(b'one')}  recordings/1.wav\n".encode())
    digits = Archive("o/digits", "c1", {"recordings/*.wav": 1}, digest)
    tunes = Files("o/tunes", "c2", "audio", {"a (b).ogg": sha256(b"tune")})
    monkeypatch.setitem(CATALOGUE, "fsdd", OpenCorpus("digits", "Licence One", (digits,)))
    monkeypatch.setitem(CATALOGUE, "music", OpenCorpus("tunes", "Licence Two", (tunes,)))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = []
        files = {"recordings/1.wav": b"one", "README": b"", "recordings/../../../../2.wav": b"two"}
        server.pages = {ARCHIVE: tarball(files), TRACK: b"tune"}
        monkeypatch.setenv("KALDI_PLUGINS_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_licences_come_first_and_nothing_is_fetched_twice(site, cli, workdir):
    log = cli("download-corpora", "fsdd", "music").stderr
    assert log.index("Licence One") < log.index("Licence Two") < log.index("downloading")
    assert files_in(workdir) == {"corpora/fsdd/recordings/1.wav": b"one", "corpora/music/a (b).ogg": b"tune"}
    cli("download-corpora", "fsdd", "music")
    assert site.requests == [ARCHIVE, TRACK]


def test_the_flag_wins_over_the_variable(site, cli):
    cli.fails("download-corpora", f"--base-url=http://127.0.0.1:{site.server_port}/mirror/", "music")
    assert site.requests == [f"/mirror{TRACK}"]


@pytest.mark.parametrize(
    ("name", "pages", "message"),
    [
        ("music", {TRACK: b"noise"}, "has the checksum"),
        ("fsdd", {ARCHIVE: tarball({"recordings/1.wav": b"two"})}, "has the checksum"),
        ("fsdd", {ARCHIVE: tarball({"recordings/1.wav": b"one"})[:40]}, "not a whole archive"),
        ("fsdd", {}, "HTTP 404"),
        ("timit", {}, "choose from an4, fsdd, noise, music"),
    ],
    ids=["file", "archive", "truncated", "absent", "unknown"],
)
def test_a_bad_download_leaves_nothing(name, pages, message, site, cli, no_corpora):
    site.pages = pages
    assert message in cli.fails("download-corpora", name)
    assert not list(no_corpora.glob("*"))


def test_a_selection_goes_into_its_folder_and_is_listed(site, cli, no_corpora, monkeypatch):
    site.pages[ARCHIVE] = tarball({"a/b/1.wav": b"one", "a/b/2.wav": b"two", "c/b/3.wav": b"three"})
    digest = sha256(f"{sha256(b'one')}  1.wav\n".encode())
    part = Archive("o/digits", "c1", {"*.wav": 1}, digest, within="a/b", into="kept", but=("2*",))
    monkeypatch.setitem(CATALOGUE, "fsdd", OpenCorpus("digits", "Licence", (part,)))
    with pytest.raises(InputError, match="download-corpora fsdd"):
        audio_files("fsdd/kept")
    cli("download-corpora", "fsdd")
    assert audio_files("fsdd/kept") == audio_files("fsdd") == [no_corpora / "fsdd/kept/1.wav"]


@pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="needs dpkg-deb")
@pytest.mark.parametrize("content", [b"one", b"changed"])
def test_a_debian_package_beside_the_corpora_is_unpacked(content, cli, no_corpora, workdir, monkeypatch):
    control = "Package: tunes\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: tunes\n"
    for name, data in {"DEBIAN/control": control.encode(), "usr/share/1.ogg": content}.items():
        (workdir / "package" / name).parent.mkdir(parents=True)
        (workdir / "package" / name).write_bytes(data)
    no_corpora.mkdir(exist_ok=True)
    subprocess.run(["dpkg-deb", "-b", workdir / "package", no_corpora / "tunes_1_all.deb"], check=True)
    part = Package("tunes", {"*.ogg": 1}, sha256(f"{sha256(b'one')}  1.ogg\n".encode()), within="usr/share")
    monkeypatch.setitem(CATALOGUE, "music", OpenCorpus("tunes", "Licence", (part,)))
    if content == b"one":
        cli("download-corpora", "music")
        assert files_in(no_corpora / "music") == {"1.ogg": b"one"}
    else:
        assert "put Debian 12's tunes_*.deb" in cli.fails("download-corpora", "music")
        assert not (no_corpora / "music").exists()


@pytest.mark.parametrize("name", OPEN_CORPORA)
def test_the_checksums_are_those_of_the_published_files(name, corpora):
    folder = corpora / name
    if name not in CATALOGUE and not folder.exists():
        pytest.skip(f"{name} has not been downloaded")
    for part in OPEN_CORPORA[name].parts:
        if isinstance(part, Files):
            assert [sha256((folder / file).read_bytes()) for file in part.names] == list(part.sha256.values())
        else:
            top = folder / part.into
            files = [str(path.relative_to(top)) for pattern in part.counts for path in top.glob(pattern)]
            assert digest_of_files(top, files) == part.sha256

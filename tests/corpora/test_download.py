import hashlib
import io
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from kaldi_plugins.corpora.catalogue import CATALOGUE, Archive, Files, OpenCorpus
from kaldi_plugins.corpora.download import digest_of_files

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


@pytest.mark.parametrize("name", CATALOGUE)
def test_the_checksums_are_those_of_the_published_files(name, corpora):
    folder = corpora / name
    for part in CATALOGUE[name].parts:
        if isinstance(part, Files):
            assert [sha256((folder / file).read_bytes()) for file in part.names] == list(part.sha256.values())
        else:
            files = [
                str(path.relative_to(folder)) for pattern in part.counts for path in folder.glob(pattern)
            ]
            assert digest_of_files(folder, files) == part.sha256

"""Looking up and downloading, against a stand-in for PhysioNet on this machine."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb
from wfdb.io import download

from nanoecg.records import RecordError, Recording, beats, database, load, physionet, save

FILES = "/files/testdb/1.0.0/"


def stored(folder, name, value):
    folder.mkdir(parents=True, exist_ok=True)
    save(folder / f"{name}.hea", Recording(name, "II", 250, np.full(500, value)))


@pytest.fixture
def site(tmp_path, monkeypatch):
    source = tmp_path / "source"
    stored(source, "1", 11)
    stored(source, "2", 22)
    wfdb.wrann("1", "atr", np.array([5, 9, 70]), ["N", "+", "V"], write_dir=str(source))
    pages = {FILES + path.name: path.read_bytes() for path in source.iterdir()}
    pages[FILES + "RECORDS"] = b"1\n2\n"
    pages[FILES + "both.hea"] = b"both/2 1 250 1000\n1 500\n2 500\n"
    pages["/content/testdb/"] = b"<p>Published: 2024. Version: 1.0.0</p>"
    site = SimpleNamespace(pages=pages, asked=[], cut=None, stall=None, cache=tmp_path / "cache")
    released = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            site.asked.append(self.path)
            if self.path == site.stall:
                released.wait()
            body = pages.get(self.path, 404)
            status, body = (body, b"") if isinstance(body, int) else (200, body)
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:100] if self.path == site.cut else body)

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(download, "PN_CONTENT_URL", f"{address}/content/")
        monkeypatch.setattr(download.config, "db_index_url", f"{address}/files/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("NANOECG_CACHE", str(site.cache))
        monkeypatch.delenv("NANOECG_DATA", raising=False)
        monkeypatch.delenv("NANOECG_OFFLINE")
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(physionet, "_PAUSES", (0, 0))
        physionet._version.cache_clear()
        physionet._sums.cache_clear()
        yield site
        released.set()
        server.shutdown()


def test_a_record_is_downloaded_once(site):
    assert load("testdb/1").samples[0] == 11
    assert beats("testdb/1").tolist() == [5, 70]
    site.asked.clear()
    assert (load("testdb/1.hea").samples[0], len(beats("testdb/1")), site.asked) == (11, 2, [])


def test_segments_come_with_their_record(site):
    assert load("testdb/both").samples[[0, -1]].tolist() == [11, 22]


def test_the_order_of_lookup(site, tmp_path, monkeypatch):
    assert load("testdb/1").samples[0] == 11
    stored(tmp_path / "data" / "testdb", "1", 2)
    monkeypatch.setenv("NANOECG_DATA", str(tmp_path / "data"))
    assert load("testdb/1").samples[0] == 2
    stored(tmp_path / "db" / "testdb", "1", 1)
    assert load("testdb/1", db=tmp_path / "db").samples[0] == 1
    assert load("testdb/1", db=tmp_path / "db" / "testdb").samples[0] == 1
    assert database("testdb") == ["testdb/1"]


def test_a_database_is_listed_whole_unless_offline(site, monkeypatch):
    load("testdb/2")
    assert (database("testdb"), database("nodb")) == (["testdb/1", "testdb/2"], [])
    monkeypatch.setenv("NANOECG_OFFLINE", "1")
    assert database("testdb") == ["testdb/2"]


def test_nothing_is_asked_when_offline_or_for_a_mistyped_path(site, monkeypatch):
    for name in ("source/3", "testdb/../1", "testdb/1.csv", "/testdb/1", "1"):
        with pytest.raises(RecordError, match="no recording"):
            load(name)
    monkeypatch.setenv("NANOECG_OFFLINE", "1")
    with pytest.raises(RecordError, match="NANOECG_OFFLINE"):
        load("testdb/1")
    assert site.asked == []


@pytest.mark.parametrize(
    ("page", "answer", "message"),
    [
        (FILES + "1.hea", 404, "here or on PhysioNet"),
        (FILES + "1.dat", 403, "login"),
        (FILES + "1.dat", 500, "download failed"),
        (FILES + "1.hea", b"<html>Sign in to the hotel network</html>", "not WFDB"),
        (FILES + "1.hea", b"1 1 250 9\n../../x.dat 16", "names a file"),
        ("/content/testdb/", 404, "here or on PhysioNet"),
        ("/content/testdb/", b"<html></html>", "download failed"),
    ],
)
def test_a_refusal_leaves_nothing_in_the_cache(site, page, answer, message):
    site.pages[page] = answer
    with pytest.raises(RecordError, match=message):
        load("testdb/1")
    assert not [path for path in site.cache.rglob("*") if path.is_file()]


def test_a_broken_download_is_made_again(site):
    site.cut = FILES + "1.dat"
    with pytest.raises(RecordError, match="download failed"):
        load("testdb/1")
    site.cut = None
    assert len(load("testdb/1").samples) == 500


@pytest.mark.parametrize("page", ["/content/testdb/", FILES + "1.dat"])
def test_a_silent_server_does_not_hang_the_command(site, monkeypatch, page):
    monkeypatch.setattr(physionet, "_TIMEOUT", 0.3)
    site.stall = page
    with pytest.raises(RecordError, match="download failed"):
        load("testdb/1")


def with_sums(site):
    files = {key.removeprefix(FILES): page for key, page in site.pages.items() if FILES in key}
    lines = (f"{hashlib.sha256(page).hexdigest()} {name}\n" for name, page in files.items())
    site.pages[FILES + "SHA256SUMS.txt"] = "".join(lines).encode()


def test_a_file_that_fails_its_checksum_is_not_kept(site):
    with_sums(site)
    assert load("testdb/2").samples[0] == 22
    site.pages[FILES + "1.dat"] = site.pages[FILES + "2.dat"]
    with pytest.raises(RecordError, match="fails its checksum"):
        load("testdb/1")
    assert not list(site.cache.rglob("1.*"))


def test_a_passing_fault_is_tried_again(site, monkeypatch):
    site.cut = FILES + "1.dat"
    monkeypatch.setattr(physionet.time, "sleep", lambda pause: setattr(site, "cut", None))
    assert len(load("testdb/1").samples) == 500
    assert site.asked.count(FILES + "1.dat") == 2


def test_the_version_stays_pinned(site):
    load("testdb/1")
    physionet._version.cache_clear()
    site.pages["/content/testdb/"] = b"<p>Version: 2.0.0</p>"
    assert load("testdb/2").samples[0] == 22
    site.pages |= {key.replace("testdb", "mitdb"): x for key, x in site.pages.items()}
    assert load("mitdb/1").samples[0] == 11 and "/content/mitdb/" not in site.asked

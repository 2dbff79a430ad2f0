import hashlib
import http.server
import threading

import pytest

import bridge
from bridge.ocean import files as ocean_files
from bridge.tables import downloads

GOOD = b"2000 1 2 3 4 5 6 7 8 9 10 11 12\n"


@pytest.fixture
def server(monkeypatch, tmp_path):
    """A loopback server that gives each of a list of replies in turn, then the last again."""
    replies = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            status, body, length = replies.pop(0) if len(replies) > 1 else replies[0]
            if status is None:
                threading.Event().wait(0.5)
                return
            self.send_response(status)
            self.send_header("Content-Length", str(length or len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *args):
            pass

    httpd = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("SALMON_BRIDGE_MIRROR", f"http://127.0.0.1:{httpd.server_port}")
    monkeypatch.setenv("SALMON_BRIDGE_CACHE", str(tmp_path))
    monkeypatch.delenv("SALMON_BRIDGE_DATA")
    monkeypatch.setattr(downloads, "PAUSES", (0, 0))
    monkeypatch.setattr(downloads, "TIMEOUT", 0.2)
    yield replies
    httpd.shutdown()
    httpd.server_close()


def test_a_download_is_retried_and_then_works_offline(server):
    source = downloads.Download("i.txt", "unused", hashlib.sha256(GOOD).hexdigest())
    server += [(503, b"", 0), (200, GOOD[:9], len(GOOD)), (200, GOOD, 0), (404, b"", 0)]
    assert downloads.fetch(source) == downloads.fetch(source) == GOOD


@pytest.mark.parametrize(
    ("reply", "pinned", "cause"),
    [
        ((200, GOOD[:20], len(GOOD)), False, "cut short"),
        ((200, GOOD + b" ", 0), True, "checksum"),
        ((200, b"<!DOCTYPE html><p>Down for maintenance", 0), False, "a web page"),
        ((200, b"Service unavailable", 0), False, "no values"),
        ((404, b"", 0), False, "answered 404"),
        ((None, b"", 0), False, "timed out"),
    ],
)
def test_a_bad_download_leaves_the_cache_as_it_was(server, tmp_path, reply, pinned, cause):
    (tmp_path / "i.txt").write_bytes(GOOD)
    server.append(reply)
    source = downloads.Download(
        "i.txt", "unused", hashlib.sha256(GOOD).hexdigest() if pinned else None
    )
    with pytest.raises(bridge.BridgeError, match=cause):
        downloads.fetch(
            source, refresh=True, check=lambda data: ocean_files.year_by_month(data, "i")
        )
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"i.txt": GOOD}


def test_the_current_file_is_fetched_and_listed(server):
    from bridge.api.indices import download_index, list_indices

    server.append((200, GOOD, 0))
    assert "to Dec 2000" in download_index("PDO", None, refresh=False)
    assert list_indices().query("downloaded != 'no'")[["index", "version"]].to_numpy().tolist() == [
        ["PDO", "current"]
    ]


def test_the_cache_of_version_0_1_is_still_found(monkeypatch, tmp_path):
    for name in ("SALMON_BRIDGE_CACHE", "SALMON_BRIDGE_DATA", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr("bridge.cache.user_cache_path", lambda *a, **k: tmp_path / "Library/Caches")
    (old := tmp_path / ".cache" / "salmon-bridge").mkdir(parents=True)
    (old / "i.txt").write_bytes(GOOD)
    assert downloads.fetch(downloads.Download("i.txt", "unused")) == GOOD

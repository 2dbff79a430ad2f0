"""The app answers only its owner, and opens files without running or straying."""

import http.client
import pickle
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

from bridge.app import opening
from bridge.app.workspace import Workspace
from bridge.r import batches
from tests.support import creek, invoke

UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE["Sec-WebSocket-Key"] = "AAAAAAAAAAAAAAAAAAAAAA=="


def status(server, path, headers, method="GET"):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(server.address).port, timeout=30)
    try:
        connection.request(method, path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


@pytest.mark.parametrize(
    ("ending", "headers", "accepted"),
    [("", {}, 200), ("app.js", {}, 200), ("websocket/", UPGRADE, 101)],
)
def test_only_the_owner_is_answered(ending, headers, accepted, server):
    address = urlsplit(server.address)
    own, path = {**headers, "Origin": f"http://{address.netloc}"}, address.path + ending
    assert status(server, path, own) == accepted
    for wrong in (f"/{ending}", f"/{'x' * 32}/{ending}", f"{address.path[:-2]}/{ending}"):
        assert status(server, wrong, own) == 403
    for origin in ("http://example.test", "null", f"http://127.0.0.1:{address.port + 1}"):
        assert status(server, path, {**own, "Origin": origin}) == 403
    foreign = f"example.test:{address.port}"
    assert status(server, path, {**headers, "Host": foreign}) == 403
    assert status(server, path, {**own, "Host": foreign, "Origin": f"http://{foreign}"}) == 403


def test_it_listens_on_loopback_alone_and_limits_uploads(server):
    address = urlsplit(server.address)
    started = psutil.Process(server.pid)  # On Windows, a venv's Python starts the real one.
    processes = [started, *started.children()] if psutil.WINDOWS else [started]
    connections = [one for process in processes for one in process.net_connections()]
    open_ports = [one for one in connections if one.status == "LISTEN"]
    assert [tuple(one.laddr) for one in open_ports] == [("127.0.0.1", address.port)]
    assert status(server, address.path, {"Content-Length": str(10**9)}, "POST") == 413
    done = invoke("app", "--port", address.port, "--no-browser")
    assert done.returncode == 2 and "is in use" in done.stderr


class Touching:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_opening_a_study_runs_none_of_its_code(tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "run_tasks", lambda *_: pytest.fail("R was asked to run."))
    creek().to_csv(tmp_path / "creek.csv", index=False)
    (tmp_path / "own.pickle").write_bytes(pickle.dumps(Touching(tmp_path / "ran")))
    (tmp_path / "own.rds").write_bytes(b"")
    (tmp_path / "study.toml").write_text("""
        format = 1
        data = { file = "creek.csv" }
        [models]
        python = { type = "python", file = "own.pickle" }
        saved = { type = "saved", file = "own.rds" }
        inner = { formula = "adults ~ sst", by_age = { fallback = "python('own.pickle')" } }
        gam = "log(adults) ~ s(sst)"
    """)
    space = Workspace(tmp_path)
    names = ("creek.csv", "own.pickle", "own.rds", "study.toml")
    opening.open_uploads(space, [(name, tmp_path / name) for name in names])
    assert space.inspection.shape == "yearly runs" and not (tmp_path / "ran").exists()


def test_an_upload_keeps_to_its_own_folder(tmp_path):
    (root := tmp_path / "root").mkdir()
    creek().to_csv(private := tmp_path / "private.csv", index=False)
    with zipfile.ZipFile(tmp_path / "upload", "w") as archive:
        archive.writestr("../../../strayed.csv", "year\n1")
        archive.writestr("study.toml", f'format = 1\n[data]\nfile = "{private.as_posix()}"')
    space = Workspace(root)
    opening.open_uploads(space, [("../../../strayed.zip", tmp_path / "upload")])
    assert "The study needs private.csv" in space.errors["reading"] and space.table is None
    assert {path.name for path in tmp_path.iterdir()} == {"root", "private.csv", "upload"}
    opening.open_uploads(space, [("private.csv", private)])
    assert space.inspection.shape == "yearly runs"

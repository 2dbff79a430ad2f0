"""`setup`, against a small channel of stand-in packages on loopback."""

import hashlib
import io
import json
import os
import signal
import subprocess
import sys
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

import bridge
from bridge.r import locate
from bridge.r.channel import Channel
from bridge.r.installations import home, installations
from bridge.r.pin import Pin

pytestmark = pytest.mark.skipif(
    os.name == "nt", reason="The stand-in for Rscript is a shell script."
)

PACKAGES = [
    *(("r-base", version, []) for version in ("3.4.1", "3.6.3", "4.5.3", "4.6.1")),
    ("r-mgcv", "1.8_24", ["r-base >=3.4,<3.5"]),
    ("r-mgcv", "1.8_35", ["r-base >=3.6,<3.7"]),
    ("r-mgcv", "1.9_4", ["r-base >=4.5,<4.6"]),
    ("r-gam", "1.22_7", ["r-base >=4.5,<4.6"]),
]


def _package(name, version, depends):
    index = {"name": name, "version": version, "build": "0", "build_number": 0, "depends": depends}
    path = "bin/Rscript" if name == "r-base" else f"lib/{name}"
    paths = {"paths_version": 1, "paths": [{"_path": path, "path_type": "hardlink"}]}
    files = {
        "info/index.json": json.dumps(index),
        "info/paths.json": json.dumps(paths),
        path: "#!/bin/sh\n",
    }
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:bz2") as archive:
        for member, text in files.items():
            info = tarfile.TarInfo(member)
            info.size, info.mode = len(text), 0o755
            archive.addfile(info, io.BytesIO(text.encode()))
    data = buffer.getvalue()
    return data, index | {
        "size": len(data),
        "sha256": hashlib.sha256(data).hexdigest(),
        "timestamp": 1,
    }


@pytest.fixture
def channel(no_r, monkeypatch):
    built = {f"{n}-{v}-0.tar.bz2": _package(n, v, needs) for n, v, needs in PACKAGES}
    files = {name: data for name, (data, _) in built.items()}
    listed = {name: index for name, (_, index) in built.items()}
    state = SimpleNamespace(files=files, asked=threading.Event(), go=threading.Event())
    state.go.set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            _, subdir, name = self.path.rsplit("/", 2)
            data = files.get(name)
            if name == "repodata.json":
                packages = {} if subdir == "noarch" else listed
                data = json.dumps({"info": {"subdir": subdir}, "packages": packages}).encode()
            elif data:
                state.asked.set()
                state.go.wait(30)
            self.send_response(200 if data else 404)
            self.send_header("Content-Length", str(len(data or b"")))
            self.end_headers()
            self.wfile.write(data or b"" if self.command == "GET" else b"")

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv(
            "SALMON_BRIDGE_CHANNEL", f"http://127.0.0.1:{server.server_port}/channel"
        )
        yield state
        state.go.set()
        server.shutdown()


def _start(*options):
    return subprocess.Popen(
        [sys.executable, "-m", "bridge", "setup", *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def _setup(*options):
    return _start(*options).communicate()[0]


def _installed():
    folders = [path.name for path in home().iterdir() if path.name.startswith(("R-", "partial"))]
    assert sorted(folders) == sorted(one.folder.name for one in installations())
    return [str(one) for one in installations()]


def test_install_use_list_and_remove(channel):
    said = _setup()
    assert said.index("MB to download") < said.index("R 4.5.3 with mgcv 1.9-4 is ready")
    assert locate.find_r().rscript == installations()[0].rscript
    assert locate.find_r(Pin("3.6")).private.versions == {"R": "3.6.3", "mgcv": "1.8-35"}
    assert "R 3.6.3 with mgcv 1.8-35" in _setup("--list")
    assert "Removed R 4.5.3" in _setup("--remove", "4.5")
    assert _installed() == ["R 3.6.3 with mgcv 1.8-35"] and installations()[0].rscript.exists()


@pytest.mark.parametrize("pin", [{"r": "4.6"}, {"r": "3.4"}, {"r": "3.6", "mgcv": "1.9-4"}])
def test_a_version_that_cannot_be_had_lists_those_that_can(channel, pin):
    with pytest.raises(bridge.BridgeError, match="R 3.6.3: mgcv 1.8-35\n  R 4.5.3: mgcv 1.9-4$"):
        bridge.setup(**pin)
    assert Channel().nearest(Pin("4.0.2", "1.8-31")) == Pin("3.6.3", "1.8-35")


def test_failures_leave_the_earlier_state(channel, monkeypatch):
    bridge.setup("3.6")
    channel.files["r-mgcv-1.9_4-0.tar.bz2"] = channel.files["r-gam-1.22_7-0.tar.bz2"]
    with pytest.raises(bridge.BridgeError, match="could not be installed"):
        bridge.setup()
    with monkeypatch.context() as full:
        full.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=10))
        with pytest.raises(bridge.BridgeError, match="0 MB free"):
            bridge.setup()
    monkeypatch.setenv("SALMON_BRIDGE_CHANNEL", "http://127.0.0.1:9/channel")
    with pytest.raises(bridge.BridgeError, match="could not be had"):
        bridge.setup()
    assert bridge.setup("3.6").exists()
    assert _installed() == ["R 3.6.3 with mgcv 1.8-35"]


@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_an_interrupted_setup_leaves_none_and_two_at_once_leave_one(channel, stop):
    channel.go.clear()
    first = _start()
    assert channel.asked.wait(30)
    first.send_signal(signal.Signals[stop])
    assert "Traceback" not in first.communicate(timeout=20)[0] and first.returncode
    assert installations() == []
    channel.go.set()
    both = [_start(), _start()]
    said = [one.communicate()[0] for one in both]
    assert [one.returncode for one in both] == [0, 0], said
    assert "".join(said).count("MB to download") == 1
    assert _installed() == ["R 4.5.3 with mgcv 1.9-4"]

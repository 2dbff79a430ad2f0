"""Start and end a process together with its children, on every system."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

_NEW_PROCESS_GROUP = 0x200  # Windows's flag, which Python names only there.


def is_windows() -> bool:
    return sys.platform == "win32"


def apart() -> dict[str, Any]:
    """Options for Popen under which Ctrl-C goes to us alone, so that we end the process."""
    return {"creationflags": _NEW_PROCESS_GROUP} if is_windows() else {"start_new_session": True}


def kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    """On Windows, Rscript.exe starts the real R as its child, and there are no process groups."""
    if not is_windows():
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
        return
    import psutil

    children = []
    with suppress(psutil.Error):
        if process.poll() is None:  # Once it has ended, its number may be another's.
            children = psutil.Process(process.pid).children(recursive=True)
    with suppress(OSError):
        process.kill()
    for child in children:
        with suppress(psutil.Error):
            child.kill()


def guard(process: "subprocess.Popen[bytes]", folder: Path) -> "subprocess.Popen[bytes]":
    """Start the process that clears up after a worker if this one is killed."""
    script = Path(__file__).with_name("guard.py")
    return subprocess.Popen(
        [sys.executable, "-I", "-S", script, str(process.pid), folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        **apart(),
    )


def end_with_parent(parent: int) -> None:
    """In a Python worker, watch for the end of the process that it works for."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            watched = psutil.Process(parent)
            while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

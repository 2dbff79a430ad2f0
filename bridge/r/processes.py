"""Start and end a process together with its children, on every system."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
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

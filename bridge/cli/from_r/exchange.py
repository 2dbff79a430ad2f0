"""One call from R, which passes through a folder. `salmonbridge/R/exchange.R` is the other end.

    request.json   R writes the function's name and its arguments.
    said.txt       We add progress as it happens, and R shows it.
    stop           R writes this when its user presses Escape.
    reply.json     We write the value or the error, and the warnings.

Files serve because base R can wait for them on every system, and still be interrupted.
"""

import json
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from bridge.cli.from_r.wording import for_r_user
from bridge.errors import BridgeError, Question
from bridge.r.head_start import start_usual_r

PROTOCOL = 1  # It changes only if an installed R package would misread a reply.
_SECONDS_TO_CLEAR_UP = 5.0


def answer(folder: Path) -> None:
    request = json.loads((folder / "request.json").read_text("utf-8"))
    threading.Thread(target=_stop_when_told, args=(folder, request["pid"]), daemon=True).start()
    with (
        (folder / "said.txt").open("w", buffering=1, encoding="utf-8", newline="\n") as said,
        redirect_stdout(said),
        redirect_stderr(said),
        _collecting_warnings() as warnings,
    ):
        try:
            reply = {"value": _value(request, folder)}
        except BridgeError as error:
            reply = {"error": _described(error)}
    from bridge.runs.folder import json_text

    (folder / "reply.json").write_text(json_text(reply | {"warnings": warnings}), "utf-8")


def _value(request: dict[str, Any], folder: Path) -> Any:
    if request["protocol"] != PROTOCOL:
        raise BridgeError(
            "The R package and the command are of different versions.\n"
            "Install the package that suits the command: salmon-bridge r-package"
        )
    name, arguments = request["function"], request["arguments"]
    may_need_r = name == "search" or (name == "forecast" and "models" in arguments)
    if may_need_r and not {"r", "mgcv", "scheduler"} & set(arguments):
        start_usual_r()
    from bridge.cli.from_r.functions import FUNCTIONS  # The libraries load while R starts.

    return FUNCTIONS[name](arguments, folder)


def _described(error: BridgeError) -> dict[str, Any]:
    from bridge.cli.from_r.functions import listed_answers
    from bridge.runs.check import Inconsistent

    described: dict[str, Any] = {"message": for_r_user(error)}
    if isinstance(error, Question):
        return described | {"kind": "salmon_question", "answers": listed_answers(error.answers)}
    if isinstance(error, Inconsistent):
        return described | {"kind": "salmon_failed_check"}
    return described


@contextmanager
def _collecting_warnings() -> Iterator[list[str]]:
    logger, warnings = logging.getLogger("bridge"), []

    def collect(record: logging.LogRecord) -> bool:
        text = for_r_user(record.getMessage())
        if record.module == "installing":  # The size of an R is told before it is downloaded.
            print(text)
        else:
            warnings.append(text)
        return False

    logger.addFilter(collect)
    try:
        yield warnings
    finally:
        logger.removeFilter(collect)


def _stop_when_told(folder: Path, caller: int) -> None:
    """End in the ordinary way, which ends the workers and leaves no half-written run folder."""
    import psutil

    try:
        r = psutil.Process(caller)
    except psutil.Error:
        r = None  # A sandbox may hide R's process from ours.
    while folder.exists() and not (folder / "stop").exists() and (r is None or _is_alive(r)):
        time.sleep(0.1)
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)  # There, os.kill would not let the handler run.
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    time.sleep(_SECONDS_TO_CLEAR_UP)
    os._exit(1)  # Each worker has a guard, which ends it.


def _is_alive(process: Any) -> bool:
    import psutil

    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False

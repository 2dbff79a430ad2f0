"""Start R before Python has even loaded its libraries, since each takes about as long.

Nothing has been parsed yet, so this is a guess, and a wrong one costs only an idle worker.
`benchmarks/speed.py overlap` measures what a right one gains.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bridge.errors import BridgeError
from bridge.r import pool
from bridge.r.pin import Pin

_NO_USE_FOR_THE_USUAL_R = {"--r", "--mgcv", "--scheduler", "--help"}


def start_r(arguments: Sequence[str]) -> None:
    """A search needs R. So may a forecast that names its models, in a study or with a flag."""
    flags = {word.partition("=")[0] for word in arguments}
    if len(arguments) < 2 or flags & _NO_USE_FOR_THE_USUAL_R:
        return
    names_models = "--model" in flags or Path(arguments[1]).suffix.lower() in ("", ".toml")
    if arguments[0] == "search" or (arguments[0] == "forecast" and names_models):
        start_usual_r()


def start_usual_r() -> None:
    with suppress(BridgeError, OSError):  # The command itself says what is wrong.
        if not Pin.by_default():
            pool.warm_up(1)

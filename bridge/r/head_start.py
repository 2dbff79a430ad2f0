"""Start R from a glance at the command line, before even its options are parsed.

R takes as long to start as Python takes to load its libraries and read the study. A wrong guess only
costs time.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bridge.errors import BridgeError
from bridge.r import pool
from bridge.r.pin import Pin
from bridge.resources import bundled_studies

_SMOOTH = re.compile(r"\b(s|te|ti|t2)\(|[\"']search[\"']")
_TIME_SERIES = re.compile(r"(?<![\w/\\-])(forecastr|arima|smoothing)(?![\w/\\.-])")
_ANOTHER_R = re.compile(r"--(r|mgcv|help|scheduler)\b|^\[r\]", re.MULTILINE)


def _study_text(source: str) -> str:
    path = Path(source) if Path(source).suffix else bundled_studies().get(source, Path())
    if path.suffix.lower() != ".toml" or not path.is_file():
        return ""
    with path.open(errors="replace") as file:
        return re.sub("#.*", "", file.read(100_000))


def start_r(arguments: Sequence[str]) -> None:
    if len(arguments) < 2 or arguments[0] not in ("forecast", "search"):
        return
    with suppress(BridgeError, OSError):  # The command itself says what is wrong.
        options, study = " ".join(arguments[2:]), _study_text(arguments[1])
        if _ANOTHER_R.search(f"{options}\n{study}") or Pin.by_default():
            return
        models = options if "--model" in options else study.partition("[models")[2]
        if slow := _TIME_SERIES.findall(models):
            is_much = ("forecastr" in slow or len(slow) > 1) and "--jobs" not in options
            pool.warm_up(min(pool.cores(), 2) if is_much else 1, package="forecast")
        elif arguments[0] == "search" or _SMOOTH.search(models):
            pool.warm_up(1)

"""Start R, and load the drawing code, before they are asked for. A wrong guess only costs time."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from bridge.r import pool
from bridge.r.pin import Pin
from bridge.resources import bundled_studies

_SMOOTH = re.compile(r"\b(s|te|ti|t2)\(|[\"']search[\"']")
_TIME_SERIES = re.compile(r"\b(forecastr|arima|smoothing)\b")


def start_r(source: str, models: Sequence[str] | None, pin: Pin | None, jobs: int | None) -> None:
    """R takes as long to start as Python takes to load its libraries and read the study."""
    text = " ".join(models or ())
    path = Path(source) if Path(source).suffix else bundled_studies().get(source, Path())
    if path.suffix.lower() == ".toml":
        with suppress(OSError), path.open(errors="replace") as file:
            study = re.sub("#.*", "", file.read(100_000))
            if "[r]" in study:  # It names its own R.
                return
            text = text or study.partition("[models")[2]
    if slow := _TIME_SERIES.findall(text):
        is_much = "forecastr" in slow or len(slow) > 1
        pool.warm_up(min(jobs or pool.cores(), 2) if is_much else 1, pin, "forecast")
    elif _SMOOTH.search(text):
        pool.warm_up(1, pin)


def load_drawing() -> Iterator[None]:
    from bridge.report import html

    yield
    html.warm_up()
    yield

"""What was passed over or changed on the way from a file to a table.

Remarks travel in the frame's `attrs`, which must stay plain enough to be written as JSON.
"""

from __future__ import annotations

import pandas as pd


def warn(frame: pd.DataFrame, *texts: str) -> None:
    """Record something that may change a forecast, which the user should check."""
    frame.attrs["warnings"] = [*warnings(frame), *texts]


def mention(frame: pd.DataFrame, *texts: str) -> None:
    """Record something harmless, which only `inspect` and the report list."""
    frame.attrs["mentions"] = [*mentions(frame), *texts]


def warnings(frame: pd.DataFrame) -> list[str]:
    return list(frame.attrs.get("warnings", ()))


def mentions(frame: pd.DataFrame) -> list[str]:
    return list(frame.attrs.get("mentions", ()))


def clear(frame: pd.DataFrame) -> None:
    frame.attrs = {k: v for k, v in frame.attrs.items() if k not in ("warnings", "mentions")}

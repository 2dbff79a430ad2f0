"""Write a commented study file from what a table holds."""

import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from bridge.errors import BridgeError, Question, listing
from bridge.formula import rcode
from bridge.stocks import forecastr
from bridge.stocks.ages import looks_like_age
from bridge.study.settings import STUDY_FORMAT
from bridge.tables import columns as cols
from bridge.tables.dates import dates
from bridge.tables.reader import read_table

_TARGET = r"adult|recruit|return|^ret$|run|abundance|total|catch|harvest|escapement"
_NOT_TARGET = r"year|yr|parent|spawn|smolt|jack"


def _first(names: Iterable[str], *patterns: str) -> str | None:
    names = list(names)
    return next((n for p in patterns for n in names if re.search(p, n, re.IGNORECASE)), None)


def _holds_years(column: "pd.Series[Any]") -> bool:
    known = column.dropna()
    return bool(len(known) and known.between(1800, 2200).all() and (known % 1 == 0).all())


def guess_columns(frame: pd.DataFrame) -> dict[str, Any]:
    """The [data] settings that the columns' names and values suggest."""
    numbers = [
        c
        for c in frame.columns
        if (pd.api.types.is_numeric_dtype(frame[c]) and frame[c].notna().any())
        or cols.is_mostly_numbers(frame[c])
    ]
    years = [c for c in numbers if _holds_years(pd.to_numeric(frame[c], errors="coerce"))]
    others = [c for c in numbers if c not in years and not c.startswith("unnamed_")]
    age = _first(frame.columns, r"^age([ _.]?class)?$")
    wide = not age and sum(map(looks_like_age, frame.columns)) > 1
    brood = _first(years, "brood") if age or wide else None
    time = _first([c for c in years if c != brood], "year|yr", ".")
    candidates = [c for c in others if c != age and not looks_like_age(c)]
    named = _first(
        [c for c in candidates if not re.search(_NOT_TARGET, c, re.IGNORECASE)], *_TARGET.split("|")
    )
    ends_blank = [
        c for c in candidates if time and frame[c][frame[time] == frame[time].max()].isna().all()
    ]
    target = named or (None if wide else next(iter(ends_blank or candidates), None))
    if not (time or brood) or not (target or wide):
        raise BridgeError(
            f"{cols.source_of(frame)}: found no column of {'runs' if time else 'years'} among "
            f"{listing(frame.columns, most=20)}.\nName the columns with --time and --target."
        )
    stock = _first(frame.columns, r"^(stock|river|system|population)([ _.]?name)?$")
    found = {
        "time": time,
        "brood_year": brood if not time else None,
        "target": target,
        "stock": stock if stock and frame[stock].nunique() > 1 else None,
        "age": age,
        "wide": wide or None,
        "spawners": _first(
            [c for c in candidates if c != target], "spawn", *["escapement"] * bool(brood)
        ),
    }
    return {key: value for key, value in found.items() if value}


def _date_column(frame: pd.DataFrame) -> str | None:
    for name in frame.columns:
        if not pd.api.types.is_numeric_dtype(frame[name]) and frame[name].notna().all():
            try:
                dates(frame.head(20), name, "mdy" if frame[name].dtype != object else None)
            except Question:
                pass  # They are dates, in one order or the other.
            except BridgeError:
                continue
            return str(name)
    return None


def _line(key: str, value: object, comment: str = "") -> str:
    return f"{key} = {json.dumps(value, ensure_ascii=False)}" + f"  # {comment}" * bool(comment)


_COMMENTS = {
    "time": "The year of each row.",
    "brood_year": "The year in which each row's fish were spawned.",
    "target": "What to forecast. Leave it blank in the forecast year's row.",
    "stock": "Each stock is forecast on its own.",
    "age": "Forecasts are made by age and in total.",
    "wide": "Each age has a column of its own.",
    "spawners": "Lets the Ricker models run.",
}
_ENDING = """
[forecast]
level = 0.8  # The intervals' coverage.
# year = 2020  # Forecast an earlier year, as it would have been done then.

[validation]
rank_by = ["mae", "mape", "crps"]
# hindcast_from = 2005

# [categories]  # Each name with its lowest run.
# weak = 0
# strong = 20000

# [levels]  # The chance of passing each is reported.
# "escapement goal" = 5800
"""


def starter_study(table: Path, study: Path, read: dict[str, Any], given: dict[str, Any]) -> str:
    """The text of a study file that will be saved at `study`."""
    frame = read_table(table, **read)
    try:
        relative = Path(os.path.relpath(table.resolve(), study.resolve().parent)).as_posix()
    except ValueError:  # On another drive.
        relative = table.resolve().as_posix()
    lines = [
        "# A salmon-bridge study. Check the columns below, then run: salmon-bridge forecast THIS_FILE",
        _line("format", STUDY_FORMAT),
        _line("name", table.stem),
        _line("units", "fish", 'Shown on figures, such as "thousand fish".'),
        "\n[data]",
        _line("file", relative),
        *(_line(key, value) for key, value in read.items() if value),
    ]
    models = [_line("auto", "auto", "Builds and weighs members from what the table offers.")]
    date = None if given else _date_column(frame)
    if forecastr.is_forecastr(frame):
        lines.append("# This is a ForecastR file, which names its own columns.")
        models += [
            _line("last_year", "last_year"),
            '# forecastr = "forecastr"  # All its models. Needs R.',
        ]
    elif date and len(frame) > 3 * len({day.year for day in dates(frame, date)}):
        counts = [c for c in frame.select_dtypes("number").columns if not _holds_years(frame[c])]
        count = _first(counts, "^(run|total|count)", ".")
        last = max(dates(frame, date))
        lines += [
            "\n[inseason]",
            _line("date", date),
            _line("count", [count], "List several to add them up."),
        ]
        lines.append(_line("through", f"{last:%m-%d}", "The last day counted."))
        models += [_line("preseason", "preseason"), _line("timing", "timing")]
    else:
        try:
            roles = guess_columns(frame) | given
        except BridgeError:
            if not {"time", "target"} <= set(given):
                raise
            roles = given
        lines += [_line(key, value, _COMMENTS[key]) for key, value in roles.items()]
        models += [_line("last_year", "last_year"), _line("recent_mean", "mean(4)")]
        models += _suggested_models(frame, roles)
    return "\n".join([*lines, "\n[models]", *models, _ENDING])


def _suggested_models(frame: pd.DataFrame, roles: dict[str, Any]) -> list[str]:
    if roles.keys() & {"age", "wide"}:
        return [_line("sibling", "sibling"), *[_line("ricker", "ricker")] * ("spawners" in roles)]
    lines = ["# " + _line("ricker", "ricker")] * ("spawners" in roles)
    others = [c for c in frame.select_dtypes("number").columns if c not in roles.values()]
    if others:
        left, x = f"log({rcode.name(roles['target'])})", rcode.name(others[0])
        lines += [
            "# " + _line("line", f"{left} ~ {x}", "Any R formula."),
            "# " + _line("gam", f"{left} ~ s({x}, k = 4)", "Fitted by mgcv."),
        ]
    return lines

"""The keys that turn a forecast into advice: `[management]`, `[levels]` and `[categories]`."""

import math
import os
import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from bridge.errors import BridgeError, Remedy
from bridge.options import typed
from bridge.options.section import About, Group, Section

USUAL_RISK = 0.2
PERCENTILE = re.compile(r"(\d+(?:\.\d+)?) ?%")


def _fish(value: Any, what: str) -> float:
    if isinstance(value, bool) or not hasattr(value, "__float__") or not math.isfinite(value):
        raise ValueError(f"{what} is {value!r}, which is not a number.\nCorrect it.")
    if value < 0:
        raise ValueError(f"{what} is {value:g}, which is negative.\nGive 0 or more.")
    return float(value)


def _goal(value: Any, what: str) -> float | list[float]:
    if not isinstance(value, list | tuple):
        return _fish(value, what)
    if len(value) != 2:
        raise ValueError(f"{what} has {len(value)} numbers.\nGive one, or a range as [low, high].")
    low, high = (_fish(end, f"an end of {what}") for end in value)
    if low > high:
        raise ValueError(f"{what} runs from {low:g} down to {high:g}.\nPut its lower end first.")
    return [low, high]


def _risk(value: Any, what: str) -> float:
    if not 0.001 <= (risk := _fish(value, what)) <= 0.999:
        raise ValueError(f"{what} is {risk:g}.\nGive a chance between 0 and 1, such as 0.2.")
    return risk


def _rule(value: Any, what: str) -> list[list[float]]:
    is_pairs = isinstance(value, list | tuple) and len(value) > 0
    if not (is_pairs and all(isinstance(one, list | tuple) and len(one) == 2 for one in value)):
        raise ValueError(
            f"{what} is not a list of [run, rate] pairs.\nWrite it as [[0, 0], [40000, 0.5]]."
        )
    points = [
        [_fish(run, f"a run in {what}"), _fish(rate, f"a rate in {what}")] for run, rate in value
    ]
    for (before, _), (after, _) in pairwise(points):
        if after <= before:
            raise ValueError(
                f"the runs in {what} do not rise: {after:g} follows {before:g}.\n"
                f"List them in order. For a step, put its two ends one fish apart."
            )
    if (highest := max(rate for _, rate in points)) > 1:
        raise ValueError(
            f"{what} has a rate of {highest:g}.\nGive rates as fractions, such as 0.25."
        )
    return points


def _for_any_stock(check: Callable[[Any, str], Any], what: str) -> BeforeValidator:
    """One value, or a table of them by stock."""

    def checked(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(stock): check(one, f"{what} for {stock}") for stock, one in value.items()}
        return check(value, what)

    return BeforeValidator(checked)


def _typed_value(text: str, option: str) -> float | list[float]:
    numbers = [typed.number(part) for part in text.split(":")]
    known = [one for one in numbers if one is not None]
    if len(known) < len(numbers):
        forms = "12000, 8000:15000 or STOCK=12000" if option == "goal" else "a number, or STOCK=N"
        raise BridgeError(f"{Remedy(option, text)} is not a number.\nWrite it as {forms}.")
    return known if len(known) > 1 else known[0]


def _typed(option: str) -> Callable[[Any], Any]:
    """`N`, `LOW:HIGH` or `STOCK=N`, once or several times. Python's own values pass as they are."""

    def convert(given: Any) -> Any:
        texts = [given] if isinstance(given, str) else given
        if not isinstance(texts, list | tuple) or not all(isinstance(one, str) for one in texts):
            return given
        parts = [text.rpartition("=") for text in texts]
        values = {stock.strip(): _typed_value(value, option) for stock, _, value in parts}
        if len(values) < len(texts) or ("" in values and len(values) > 1):
            raise BridgeError(
                f"{Remedy(option)} is given twice for one stock.\n"
                "Give it once, or once for each stock as STOCK=N."
            )
        return values.get("", values)

    return convert


def _folder(given: Any) -> Any:
    return str(Path(given).resolve()) if isinstance(given, str | os.PathLike) else given


def _named_runs(may_be_percentiles: bool) -> BeforeValidator:
    def bound(value: Any, what: str) -> float | str:
        found = PERCENTILE.fullmatch(value) if isinstance(value, str) else None
        if found and may_be_percentiles and float(found[1]) <= 100:
            return found[0]
        number: Any = typed.number(value) if isinstance(value, str) else value
        if (
            isinstance(number, bool)
            or not hasattr(number, "__float__")
            or not math.isfinite(number)
        ):
            percentile = (
                ', or a percentile of past runs such as "25%"' if may_be_percentiles else ""
            )
            raise ValueError(f"{what} is {value!r}.\nGive a number{percentile}.")
        return float(number)

    def checked(table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        return {
            name: {str(key): bound(one, f"{name}.{key}") for key, one in value.items()}
            if isinstance(value, Mapping)
            else bound(value, name)
            for name, value in table.items()
        }

    return BeforeValidator(checked)


# A name's run, a table of that name's runs by stock, or a stock's own table of names.
NamedRuns = dict[str, float | str | dict[str, float | str]]
Levels = Annotated[NamedRuns, _named_runs(may_be_percentiles=False)]
Categories = Annotated[NamedRuns, _named_runs(may_be_percentiles=True)]


class Management(Section):
    """`goal`, `risk`, `harvest` and `rule` may each be a table by stock."""

    goal: Annotated[
        float | list[float] | dict[str, float | list[float]] | None,
        _for_any_stock(_goal, "the goal"),
        About(
            "The escapement goal, or its range. Repeat it for each stock.",
            Group.MANAGEMENT,
            "[STOCK=]N[:HIGH]",
            "Escapement goal",
            convert=_typed("goal"),
            repeats=True,
        ),
    ] = None
    risk: Annotated[
        float | dict[str, float],
        _for_any_stock(_risk, "the risk"),
        About(
            "The accepted chance of missing the goal. By default, 0.2.",
            Group.MANAGEMENT,
            "[STOCK=]P",
            convert=_typed("risk"),
            repeats=True,
        ),
    ] = USUAL_RISK
    harvest: Annotated[
        float | dict[str, float] | None,
        _for_any_stock(_fish, "the harvest"),
        About(
            "A planned catch.",
            Group.MANAGEMENT,
            "[STOCK=]N",
            "Planned catch",
            convert=_typed("harvest"),
            repeats=True,
        ),
    ] = None
    rule: Annotated[
        list[list[float]] | dict[str, list[list[float]]] | None,
        _for_any_stock(_rule, "the rule"),
        About(
            "In place of a planned catch: pairs of run and harvest rate, joined by straight lines."
        ),
    ] = None
    issued: Annotated[
        str | None,
        About(
            "A column of the forecasts that you issued in earlier years.",
            Group.MANAGEMENT,
            "COL",
            "Forecasts issued earlier",
        ),
    ] = None
    previous: Annotated[
        str | None,
        About(
            "An earlier run to answer for, if it is not in this run's folder.",
            Group.MANAGEMENT,
            "RUN",
            "Earlier run",
            convert=_folder,
        ),
    ] = None

"""The form of settings: the forecast, each stock's goal, the categories and the memo's own words."""

import copy
import re
from collections.abc import Mapping
from typing import Any

from bridge.api.editing.studies import check_study, number
from bridge.app.workspace import Workspace
from bridge.errors import BridgeError

Form = Mapping[str, Any]

MEMO_FIELDS = ("author", "recipient", "date", "discussion")


def _number(text: str, label: str, unit: str = "") -> float | None:
    if not (text := text.strip().removesuffix(unit).strip()):
        return None
    if (value := number(text)) is None:
        raise BridgeError(f"{label} is {text!r}, which is not a number.\nCorrect it.")
    return value


def _whole(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_whole, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _put(section: dict[str, Any], **values: Any) -> None:
    for key, value in values.items():
        section.pop(key, None)
        if value not in (None, "", [], {}):
            section[key] = _whole(value)


def _fraction(text: str, label: str, least: float, example: int) -> float | None:
    percent = _number(text, label, "%")
    if percent is not None and not least <= percent < 100:
        raise BridgeError(
            f"{label} is {percent:g}%.\nGive it in percent, between {least:g} and 99, such as {example}."
        )
    return percent and percent / 100


def _goal(text: str, label: str) -> Any:
    ends = [_number(end, label) for end in re.split(r"(?<=\d)\s*(?:to|[-–:])\s*", text.strip())]
    if any(end is not None and end < 0 for end in ends):
        raise BridgeError(f"{label} is {text.strip()}, which is negative.\nGive 0 or more.")
    return _whole(ends if len(ends) > 1 else ends[0])


def _by_stock(stocks: list[str], values: list[Any]) -> Any:
    """A lone stock's name follows the title, so its value is not kept under that name."""
    if len(stocks) == 1:
        return values[0]
    return {
        stock: _whole(one) for stock, one in zip(stocks, values, strict=True) if one is not None
    }


def _rule(text: str) -> list[list[float]]:
    points = []
    for pair in filter(str.strip, text.split(";")):
        run, _, rate = pair.partition(":")
        point = [_number(run, "A run in the rule"), _number(rate, "A rate in the rule", "%")]
        if point[0] is None or point[1] is None:
            raise BridgeError(f"The rule has {pair.strip()!r}.\nWrite it as 0: 0%; 40,000: 50%.")
        points.append([point[0], point[1] / 100])
    return points


def _management(section: dict[str, Any], form: Form) -> None:
    """A field that the form lacks holds what the form cannot show, and is left as it is."""
    if stocks := form.get("stock"):
        whose = [f" for {stock}" if len(stocks) > 1 else "" for stock in stocks]
        goals = [_goal(text, f"The goal{of}") for text, of in zip(form["goal"], whose, strict=True)]
        catches = [
            _number(text, f"The catch{of}") for text, of in zip(form["catch"], whose, strict=True)
        ]
        _put(section, goal=_by_stock(stocks, goals), harvest=_by_stock(stocks, catches))
    if "risk" in form:
        _put(section, risk=_fraction(form["risk"], "The risk", 1, 20))
    if "rule" in form:
        _put(section, rule=_rule(form["rule"]))
    if "issued" in form:
        _put(section, issued=form["issued"])


def _categories(form: Form) -> dict[str, Any]:
    ranges: dict[str, Any] = {}
    for name, start in zip(
        *(map(str.strip, form[key]) for key in ("range_name", "range_from")), strict=True
    ):
        if start and not name:
            raise BridgeError(f"The category that starts at {start} has no name.\nName it.")
        if name in ranges:
            raise BridgeError(f"Two categories are named {name}.\nRename one.")
        if name and not start and ranges:
            raise BridgeError(f"The category {name} has no start.\nGive its lowest run.")
        if name:  # The first one starts at 0, unless it says otherwise.
            ranges[name] = (
                start
                if start.endswith("%")
                else _whole(_number(start, f"The start of {name}") or 0.0)
            )
    return ranges


def set_settings(space: Workspace, _: str, form: Form) -> None:
    """The whole form comes each time, and is taken only if all of it is good."""
    study = copy.deepcopy(space.study)
    if not form.get("rank_by"):
        raise BridgeError("Nothing is ticked to rank the models by.\nTick at least one score.")
    _put(study, name=form["name"].strip(), units=form["units"].strip())
    _put(
        study.setdefault("forecast", {}),
        year=_number(form["year"], "The year"),
        level=_fraction(form["level"], "The interval", 10, 90),
    )
    first = _number(form["hindcast_from"], "The first year")
    _put(study.setdefault("validation", {}), hindcast_from=first, rank_by=form["rank_by"])
    _management(study.setdefault("management", {}), form)
    _put(study.setdefault("report", {}), **{key: form[key].strip() for key in MEMO_FIELDS})
    if "range_name" in form:
        _put(study, categories=_categories(form))
    if "preseason" in form:
        _put(
            study.setdefault("inseason", {}),
            preseason=_number(form["preseason"], "The pre-season forecast"),
        )
    check_study(study, "The settings")
    before, space.study = space.study, study
    if any(
        study[section].get(key) != before.get(section, {}).get(key)
        for section, key in (("forecast", "year"), ("management", "issued"))
    ):
        space.read()

"""What one run of a script shows: the models that it fits, and where its forecast may be."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.catalog.building import build_models
from bridge.catalog.context import Context
from bridge.catalog.parsing import parse_models
from bridge.engines.catalog import ENGINES
from bridge.engines.spec import ARGUMENTS
from bridge.errors import BridgeError
from bridge.formula.response import invert
from bridge.formula.syntax import Constant, names, parse
from bridge.r.tasks import Result
from bridge.stocks.names import says
from bridge.tables.rows import Rows

LAGS = range(1, 7)

_A_FORECAST = (
    r"forecasts?|fcst|fcast|fc|pred|preds|predicted|predictions?|outlook|point|final|result"
)
_NOT_A_FORECAST = (
    r"lower|upper|lwr|upr|lo|hi|low|high|lcl|ucl|se|sd|mae|rmse|mse|mape|aic|aicc|error|goal"
    r"|years?|yr|min|max|last|obs|observed|n"
)
_NORMAL_POINTS = {"1.96": 0.95, "1.64": 0.9, "1.28": 0.8}


@dataclass(frozen=True)
class RecordedFit:
    name: str
    function: str
    formula: str  # As the script wrote it, with its settings' values.
    arguments: dict[str, str]
    rows: int
    times: int
    aic: float
    model: dict[str, Any] | None  # As a study's model, if its columns can be traced.
    why_not: str
    in_sample_mape: float


@dataclass(frozen=True)
class PossibleResult:
    code: str
    point: float
    has_bounds: bool
    merit: int


def with_lags(table: Rows, time: str) -> Rows:
    """A script's lagged column can then be traced to one of these."""
    years = table.numbers(time).tolist()
    lagged = {}
    for name, values in table.columns.items():
        if values.dtype == float and name != time:
            by_year = dict(zip(years, values, strict=True))
            for lag in LAGS:
                lagged[lag_name(name, lag)] = np.array(
                    [by_year.get(y - lag, np.nan) for y in years]
                )
    return table.assign({name: v for name, v in lagged.items() if name not in table.columns})


def lag_name(column: str, years: int) -> str:
    return f"{column}_lag{years}"


def recorded_fits(
    result: Result, table: Rows | None, time: str, context: Context
) -> Iterator[RecordedFit]:
    taken = {"script", "auto", "last_year"}
    for i in range(1, int(result.number("fit_count")) + 1):
        prefix = f"fit{i}_"
        own = Result(
            {k.removeprefix(prefix): v for k, v in result.values.items() if k.startswith(prefix)}
        )
        if "fitter" not in own:
            return
        function = own.text("fitter").rpartition("::")[2]
        name = own.text("name") if own.text("name") not in (*taken, "") else f"{function}_{i}"
        taken.add(name)
        arguments = dict(zip(own.texts("argument_names"), own.texts("arguments"), strict=True))
        model, why, mape = None, own.text("why"), np.nan
        if table is not None and not why:
            try:
                model = _as_model(own, arguments)
                build_models(parse_models({name: model}), context)
                mape = _in_sample_mape(own, table, time, context.target)
            except BridgeError as error:
                model, why = None, str(error).partition("\n")[0].removeprefix(f"Model {name}: ")
        counts = int(own.number("rows")), int(own.number("times"))
        yield RecordedFit(
            name,
            function,
            own.text("own_formula"),
            arguments,
            *counts,
            own.number("aic"),
            model,
            why,
            mape,
        )


def _as_model(own: Result, arguments: dict[str, str]) -> dict[str, Any]:
    model: dict[str, Any] = {"formula": own.text("formula")}
    for engine in ENGINES.values():
        if engine.fitter == own.text("fitter"):
            model["engine"] = engine.name
    for name, code in arguments.items():
        if name not in (*ARGUMENTS, "family", "method"):
            raise BridgeError(f"a study's formula does not take its argument {name}")
        value = parse(code)
        model[name] = value.value if name == "method" and isinstance(value, Constant) else code
    return model


def _in_sample_mape(own: Result, table: Rows, time: str, target: str) -> float:
    years = table.numbers(time).tolist()
    rows = table.take(np.array([years.index(year) for year in own.array("years")]))
    left = parse(own.text("formula").partition("~")[0])
    fitted, runs = invert(left, target).to_fish(own.array("fitted"), rows), rows.numbers(target)
    return float(100 * np.mean(np.abs(fitted - runs)[runs > 0] / runs[runs > 0]))


def lag_steps(fits: list[RecordedFit], columns: list[str]) -> list[dict[str, Any]]:
    models = [fit.model for fit in fits if fit.model]
    used = {
        n
        for model in models
        for key in ("formula", "weights")
        for n in names(parse(model.get(key, "1")))
    }
    return [
        {"step": "lag", "into": lag_name(column, years), "column": column, "years": years}
        for column in columns
        for years in LAGS
        if lag_name(column, years) in used - set(columns)
    ]


def possible_results(
    result: Result, runs: Floats, cells: Floats, year: int
) -> list[PossibleResult]:
    """The values of the run's size that the script leaves behind, the likeliest first.

    One that is just among the table's `cells` must be named as a forecast.
    """
    found = []
    for row in result.tables().get("results", pd.DataFrame()).to_dict("records"):
        code, point, has_bounds = row["code"], row["point"], bool(np.isfinite(row["lower"]))
        is_near = runs[runs > 0].min() / 10 < point < runs.max() * 10
        last_word = code.rpartition("$")[2]
        is_a_cell = point in cells and not says(last_word, _A_FORECAST)
        if not is_near or is_a_cell or abs(point - year) in (0, 1):
            continue
        if "(" in code or not says(last_word, _NOT_A_FORECAST):
            merit = 2 * says(code, _A_FORECAST) + bool(row["printed"]) + has_bounds
            found.append(PossibleResult(code, point, has_bounds, merit))
    distinct: dict[float, PossibleResult] = {}
    for one in sorted(found, key=lambda one: -one.merit):
        distinct.setdefault(round(one.point, 6), one)
    return list(distinct.values())


def clear_choice(possible: list[PossibleResult]) -> PossibleResult | None:
    """The only one, or the only one that is named as a forecast."""
    named = [one for one in possible if says(one.code, _A_FORECAST)] or possible
    return named[0] if len(named) == 1 else None


def year_variables(text: str) -> dict[str, int]:
    """The variables that a script sets to a year, outside any block."""
    found = re.findall(
        r"^([A-Za-z.][\w.]*) *(?:<-|=) *((?:19|20)\d\d)L? *(?:[#;].*)?$", text, re.MULTILINE
    )
    return {name: int(year) for name, year in found}


def interval_level(text: str) -> tuple[float, str]:
    """The coverage of a script's bounds as its text suggests, and the evidence."""
    code = re.sub(r"#.*", "", text)
    if len(levels := set(re.findall(r"\blevel *(?:=|<-) *(0?\.\d+)", code))) == 1:
        return float(min(levels)), f"it has level = {min(levels)}"
    if tails := re.findall(r"\bq(?:norm|t)\((?:c\()?(0?\.\d+)", code):
        return round(abs(2 * float(tails[0]) - 1), 6), f"it takes the quantile {tails[0]}"
    for point, level in _NORMAL_POINTS.items():
        if point in code:
            return level, f"it multiplies by {point}"
    if re.search(r"\binterval *=", code):
        return 0.95, "that is the default of R's predict"
    return 0.8, "nothing in it says otherwise"

"""The models that a script fits, as models of a study."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bridge.catalog.building import build_models
from bridge.catalog.context import Context
from bridge.catalog.parsing import parse_models
from bridge.engines.catalog import ENGINES
from bridge.engines.spec import ARGUMENTS
from bridge.errors import BridgeError
from bridge.formula.response import invert
from bridge.formula.syntax import Constant, names, parse
from bridge.r.tasks import Result
from bridge.tables.rows import Rows

LAGS = range(1, 7)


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

"""Rupp et al. (2012): Tables 3, 4 and 5, and the ensemble."""

from collections.abc import Iterator

import numpy as np

from bridge.papers.compare import Row, compare, printed_table, run
from bridge.runs.run import Run

_REVISED = {
    "NPGO": "The paper's NPGO series is not archived. This is a later revision of it.",
    "ONI": "The paper's ONI series is not archived. This is a later revision of it.",
    "logN": "The paper's spawners are not archived. These are a later revision of them.",
}
_CLOSE = "The paper's own index files are not archived. These are later copies, slightly revised."


def _why(terms: str) -> str:
    return next((note for name, note in _REVISED.items() if name in terms), _CLOSE)


def rows() -> Iterator[Row]:
    result = run("oregon-coho/paper")
    r = result.tables["screen"].set_index("predictor")["r"]
    for printed in printed_table("oregon-coho/table3.csv"):
        season = printed.pop("season")
        for index, value in printed.items():
            yield compare(f"Table 3, {index}.{season}", value, r[f"{index}.{season}"], _why(index))
    yield compare("Table 3, SPR", "-0.47", r["SPR"], _CLOSE)
    for printed in printed_table("oregon-coho/table4.csv"):
        season = printed.pop("season")
        for years, value in printed.items():
            name = f"PDO.{season}{years if years != '1' else ''}"
            yield compare(f"Table 4, PDO.{season}, {years}-year mean", value, r[name])
    for printed in printed_table("oregon-coho/table5.csv"):
        model = printed.pop("model")
        note = _why("logN" if model == "ensemble" else model)
        for quantity, computed in _scores(result, model).items():
            absent = "The paper made no forecast, since NPGO was not published in time."
            yield compare(
                f"Table 5, {model}, {quantity}",
                printed[quantity],
                computed,
                note if printed[quantity] else absent,
            )


def _scores(result: Run, model: str) -> dict[str, float]:
    skill = result.metrics.set_index(["model", "scheme"])["log_skill"]
    scores = {"OCV*": skill[model, "loo"], "HFS": skill[model, "hindcast"]}
    scores["forecast"] = result.forecast.set_index("model")["point"][model]
    if model != "ensemble":
        fit = result.tables["diagnostics"].set_index("model")
        return {
            "GCV": fit["score"][model],
            "AIC": fit["aic"][model],
            "R2": fit["r2"][model],
            **scores,
        }
    residuals = result.tables["residuals"]
    members = residuals[residuals["model"].isin(result.tables["members"]["member"])]
    mean = members.groupby("year")[["response", "residual"]].mean()
    return {"R2": float(1 - np.mean(mean["residual"] ** 2) / np.var(mean["response"])), **scores}

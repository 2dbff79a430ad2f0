"""How far a run's intervals, choice of model, totals and cautions can be trusted, on real stocks.

python benchmarks/trust.py [intervals] [choosing] [totals] [cautions]
"""

import logging
import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from common import PREPARED
from skill import DATA, DEVELOPMENT, coast_indices, long_run, show_table

import bridge
from bridge.evaluation.outliers import is_far_outside

RIVALS = ["last_year", "mean(3)", "mean(5)", "geometric_mean(5)"]
KEYS = ["group", "set", "stock"]


def _runs(models: list[str]) -> Iterator[tuple[str, str, bridge.Run, pd.DataFrame | None]]:
    """Each set's group, name and run, and the stocks and years to score if they are not all."""

    def suited(has_ages: bool) -> list[str]:
        return [model for model in models if has_ages or model != "sibling"]

    for folder in sorted(file.parent for file in (DATA / "coast").glob("*/returns.csv")):
        name, returns = folder.name, pd.read_csv(folder / "returns.csv", dtype={"age": str})
        own = suited("age" in returns)
        if name in DEVELOPMENT:
            for part in [returns] if "age" in returns else [p for _, p in returns.groupby("stock")]:
                yield "Chinook and coho", name, long_run(part, own), None
        else:
            years = pd.read_csv(folder / "official.csv")[["stock", "year"]]
            span = {"through": int(years["year"].max())}
            yield "the coast", name, long_run(returns, own, span, coast_indices(name)), years
    returns = pd.read_csv(PREPARED / "bristol_returns.csv", dtype={"age": str})
    returns = returns[["stock", "year", "age", "returns"]]
    years = returns.query("year >= 2005")[["stock", "year"]].drop_duplicates()
    yield "Bristol Bay", "bristol", long_run(returns, models), years
    for name in ("sockeye", "chum"):
        run = bridge.forecast(f"multistock/{name}", models=models)
        yield "sockeye, chum and pink", name, run, None
    run = bridge.forecast(
        DATA / "broods" / "dfo_compilation_2023" / "pink_data.csv",
        time="brood.yr",
        target="recruits",
        stock="stock",
        models=suited(False),
        settings={"validation": {"schemes": ["hindcast"]}, "data": {"where": {"use": 1}}},
    )
    yield "sockeye, chum and pink", "pink", run, None


def _scored(rows: pd.DataFrame, group: str, name: str, years: pd.DataFrame | None) -> pd.DataFrame:
    rows = rows.dropna(subset="point")
    rows = rows if years is None else rows.merge(years)
    outside = (rows["lower"] - rows["observed"]).clip(0) + (rows["observed"] - rows["upper"]).clip(
        0
    )
    return rows.assign(
        group=group,
        set=name,
        miss=(rows["point"] - rows["observed"]).abs(),
        score=rows["upper"] - rows["lower"] + 10 * outside,
        held=100 * (outside == 0),
    )


def _ratio(rows: pd.DataFrame, column: str, model: str, other: str) -> pd.Series:
    """Taken for each stock, and averaged within sets and then over them."""
    wide = rows.pivot(index=[*KEYS, "year"], columns="model", values=column)[[model, other]]
    sums = wide.dropna().groupby(KEYS).sum()
    return (sums[model] / sums[other]).groupby(KEYS[:2]).mean().groupby("group").mean()


def intervals() -> None:
    new, old = "auto", "auto(edition = 2)"
    rows = pd.concat(_scored(run.validation, g, s, years) for g, s, run, years in _runs([new, old]))
    ours = rows[rows["model"] == new]
    found = {
        "stocks": ours.drop_duplicates(KEYS).groupby("group").size(),
        "interval score ÷ edition 2": _ratio(rows, "score", new, old),
        "CRPS ÷ edition 2": _ratio(rows, "crps", new, old),
        "cover 80": ours.groupby("group")["held"].mean(),
        "edition 2": rows[rows["model"] == old].groupby("group")["held"].mean(),
        "cover 95": 100 * ours["pit"].between(0.025, 0.975).groupby(ours["group"]).mean(),
    }
    show_table("auto's intervals", pd.DataFrame(found).reset_index(), digits=4)


def choosing() -> None:
    parts = []
    for group, name, run, years in _runs(["auto", *RIVALS, "sibling"]):
        choices = run.tables["choices"]
        chosen = choices.assign(is_auto=100 * (choices["model"] == "auto"), model="chosen")
        for rows in (run.validation.query("model == 'auto'"), chosen):
            parts.append(_scored(rows, group, name, years))
    rows = pd.concat(parts)
    found = {
        "MAE ÷ auto's": _ratio(rows, "miss", "chosen", "auto"),
        "auto kept, %": rows.groupby("group")["is_auto"].mean(),
    }
    show_table("The model put forward", pd.DataFrame(found).reset_index())


def totals() -> None:
    records = []
    for _, name, run, _ in _runs(["auto"]):
        if "total" in run.tables and len(rows := run.tables["total"].query("scheme == 'hindcast'")):
            rows = _scored(rows, "", name, None)
            above = [100 * (rows["observed"] > rows[c]).mean() for c in ("point", "sum_of_stocks")]
            records.append((name, rows["stocks"].max(), len(rows), rows["held"].mean(), *above))
    columns = ["set", "stocks", "years", "cover 80", "% above the median", "% above the sum"]
    show_table("auto's total over stocks", pd.DataFrame(records, columns=columns))


def cautions() -> None:
    """How often a real last run is flagged, and how often one with a slip is."""
    flags: dict[float, list[bool]] = {factor: [] for factor in (1, 10, 100, 0.01)}
    for _, _, run, _ in _runs(["last_year"]):
        for _, rows in run.tables["history"].groupby("stock"):
            runs = rows["observed"].to_numpy()
            for factor, found in flags.items():
                found += [is_far_outside(factor * runs[t], runs[:t]) for t in range(10, len(runs))]
    records = [(factor, len(found), 100 * np.mean(found)) for factor, found in flags.items()]
    show_table("Last runs", pd.DataFrame(records, columns=["times", "runs", "flagged, %"]))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (intervals, choosing, totals, cautions)}
    for name in sys.argv[1:] or parts:
        parts[name]()

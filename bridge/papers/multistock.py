"""Haeseker et al. (2008): pooled errors of eleven models, on the successors of the paper's data."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from bridge.evaluation.comparison import best_models
from bridge.evaluation.metrics import metrics_table
from bridge.papers.compare import Row, compare, printed_table, run
from bridge.runs.run import Run
from bridge.study.opening import open_study

_OTHER_DATA = "Not the same data: the paper's are not public, and these are later compilations."
_BEST_R2 = {"sockeye": "0.36", "chum": "0.21"}
_NEEDED = ("last_year", "lag(4)", "mean(4)", "ricker")


def paper_settings(species: str) -> dict[str, Any]:
    """The paper's stocks and first broods, ten broods to start, and its use of the whole series."""
    study, _ = open_study(f"multistock/{species}")
    stocks = _broods(species)
    column = str(study.data.stock)
    ricker = {"fewest_broods": 10, "hindsight": ["main_ages", "pink_index"]}
    kinds = [
        row["model"]
        for row in printed_table("multistock/published.csv")
        if row["species"] == species
    ]
    models: dict[str, Any] = {
        kind: {"type": kind, **ricker} for kind in kinds if kind.startswith("ricker")
    }
    models["least_correlated_pair"] = {
        "type": "least_correlated_pair",
        "members": kinds[:-1],
        "hindsight": True,
    }
    return {
        "data": {
            "where": [{column: list(stocks), **where} for where in study.data.where],
            "first_year": {stock: first for stock, (first, _) in stocks.items()},
        },
        "forecast": {"optional": True},
        "validation": {"through": max(last for _, last in stocks.values()) + 4},
        "models": {kind: models.get(kind, study.models.get(kind, kind)) for kind in kinds},
    }


def _broods(species: str) -> dict[str, tuple[int, int]]:
    listed = (row for row in printed_table("multistock/broods.csv") if row["species"] == species)
    return {row["stock"]: (int(row["first_brood"]), int(row["last_brood"])) for row in listed}


def scored_rows(result: Run, species: str) -> pd.DataFrame:
    """The years that the naive and Ricker models all forecast, within the paper's broods."""
    table = result.validation
    working = table[table["model"].isin(_NEEDED)].groupby(["stock", "year"])["point"].count()
    ready = pd.MultiIndex.from_frame(table[["stock", "year"]]).isin(
        working.index[working == len(_NEEDED)]
    )
    last = table["stock"].map({stock: last + 4 for stock, (_, last) in _broods(species).items()})
    return table[ready & (table["year"] <= last)]


def rows() -> Iterator[Row]:
    for species, r2 in _BEST_R2.items():
        scored = scored_rows(run(f"multistock/{species}", paper_settings(species)), species)
        pooled = metrics_table(scored, 0.8, ["model"]).set_index("model")
        for row in printed_table("multistock/published.csv"):
            if row["species"] == species:
                label = (
                    f"{species}, {row['model']}, pooled MPE, % (n = {pooled['n'][row['model']]})"
                )
                note = _OTHER_DATA
                if not row["mpe"]:
                    note += " The paper shows this value only in a figure."
                yield compare(label, row["mpe"], pooled["mpe"][row["model"]], note)._replace(
                    note=note
                )
        mean = best_models(scored, 0.8)["r2"].mean()
        yield compare(f"{species}, the best model's r², mean", r2, mean)._replace(note=_OTHER_DATA)

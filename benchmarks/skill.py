"""auto's skill on every real data set, beside naive, published and official forecasts.

python benchmarks/skill.py [bristol] [coast] [development] [stocks] [yearly] [inseason] [--no-mixed]
"""

import logging
import sys

import numpy as np
import pandas as pd
from common import PREPARED, SHARED

import bridge
from bridge.catalog.suites import HAESEKER_BASE
from bridge.evaluation.metrics import metrics_table
from bridge.report.text import table
from bridge.resources import STUDIES

DATA = SHARED / "data"
NORTH = ("cook_inlet_chinook", "seak_pink")  # These are run without --ocean.
DEVELOPMENT = ("ctc_chinook", "dfo_chinook_coho", "california_chinook", "opi_hatchery_coho")
NAIVE = {"auto": "auto", "last_year": "last_year", "mean(4)": "mean(4)"}


def show_table(title: str, rows: pd.DataFrame, digits: int = 3) -> None:
    print(f"\n{title}\n{table(rows, digits)}", flush=True)


def _coverage(run: bridge.Run) -> pd.DataFrame:
    rows = run.tables["coverage"].query("scheme == 'hindcast'")
    return rows.pivot(index="model", columns="nominal", values="actual").add_prefix("cover ")


def _ratio_bounds(validation: pd.DataFrame) -> np.ndarray:
    """The mean ratio of MAEs when whole years are resampled, since rivers miss together."""
    rows = validation.assign(error=(validation["point"] - validation["observed"]).abs())
    ours, official = (
        rows[rows["model"] == model].pivot(index="year", columns="stock", values="error").to_numpy()
        for model in ("auto", "official")
    )
    draws = np.random.default_rng(1).integers(len(ours), size=(4000, len(ours)))
    ratios = (ours[draws].mean(axis=1) / official[draws].mean(axis=1)).mean(axis=1)
    return np.quantile(ratios, [0.1, 0.9])


def bristol() -> None:
    official = {
        "file": SHARED / "reference" / "bristol_official.csv",
        "time": "year",
        "stock": "stock",
        "columns": ["official"],
    }
    run = bridge.forecast(
        PREPARED / "bristol_returns.csv",
        time="year",
        target="returns",
        stock="stock",
        age="age",
        models={**NAIVE, "sibling": "sibling", "official": "outside(official)"},
        hindcast_from=2005,
        settings={"join": [official]},
    )
    ratios = run.tables["differences"].groupby("model")["mae_ratio"].mean()
    total = run.tables["total"].query("scheme == 'hindcast'")
    # The official total is the sum of the rivers' forecasts, and ours is its own median.
    point = total["point"].where(total["model"] != "official", total["sum_of_stocks"])
    mape = (100 * (point / total["observed"] - 1).abs()).groupby(total["model"]).mean()
    rows = pd.DataFrame({"MAE ÷ official": ratios, "total's MAPE": mape}).join(_coverage(run))
    show_table("Bristol Bay, nine rivers, 2005–2022", rows.reset_index())
    low, high = _ratio_bounds(run.validation)
    print(f"auto ÷ official is {ratios['auto']:.4f}; resampling years, 80%: {low:.2f}–{high:.2f}")


def long_run(
    returns: pd.DataFrame,
    models: list[str] | dict[str, str],
    validation: dict | None = None,
    indices: dict | None = None,
) -> bridge.Run:
    known = [column for column in returns if column not in ("stock", "year", "age", "returns")]
    return bridge.forecast(
        returns,
        time="year",
        target="returns",
        stock="stock",
        age="age" if "age" in returns else None,
        covariates=known or None,
        models=models,
        # Hindcasts use only the covariates that the forecast has, so it is of a year with them.
        year=int(returns.dropna()["year"].max()) if known else None,
        settings={
            "validation": {"schemes": ["hindcast"], **(validation or {})},
            "indices": indices or {},
        },
    )


def coast_indices(name: str) -> dict:
    return {"life_history": name.rpartition("_")[2], "ocean": None if name in NORTH else "south"}


def _against_official(name: str) -> pd.DataFrame:
    """auto's errors and the agency's, in the years that it forecast."""
    official = pd.read_csv(DATA / "coast" / name / "official.csv", dtype={"excluded_ages": str})
    returns = pd.read_csv(DATA / "coast" / name / "returns.csv", dtype={"age": str})
    span = {"hindcast_from": int(official["year"].min()), "through": int(official["year"].max())}
    run = long_run(returns, ["auto"], span, coast_indices(name))
    rows = run.validation.dropna(subset="point")[["stock", "year", "model", "point", "pit"]]
    rows = rows.merge(official, on=["stock", "year"])
    if "validation_by_age" in run.tables:
        ages = run.tables["validation_by_age"].merge(official, on=["stock", "year"])
        pairs = zip(ages["age"], ages["excluded_ages"].fillna(""), strict=True)
        jacks = ages[[age in excluded.split() for age, excluded in pairs]]
        keys = ["stock", "year", "model"]
        excluded = jacks.groupby(keys)["point"].sum().reindex(pd.MultiIndex.from_frame(rows[keys]))
        rows["point"] -= excluded.fillna(0).to_numpy()
    return rows.assign(
        set=name,
        ours=(rows["point"] - rows["sum_returns"]).abs(),
        theirs=(rows["official"] - rows["observed"]).abs(),
        bias=np.log(rows["point"] / rows["sum_returns"]),
        covered=100 * rows["pit"].between(0.1, 0.9),
    )


def _mean_ratio(rows: pd.DataFrame, weights: pd.DataFrame) -> np.ndarray:
    """MAE ÷ official, averaged over stocks and then sets, for each weighting of the years."""
    by_set = []
    for _, one in rows.groupby("set"):
        ratios = [
            weights[own["year"]].to_numpy() @ own[["ours", "theirs"]].to_numpy()
            for _, own in one.groupby("stock")
        ]
        by_set.append(np.mean([sums[:, 0] / sums[:, 1] for sums in ratios], axis=0))
    return np.mean(by_set, axis=0)


def coast() -> None:
    names = sorted(file.parent.name for file in (DATA / "coast").glob("*/official.csv"))
    rows = pd.concat(map(_against_official, names))
    years = sorted(set(rows["year"]))
    # A Bayesian bootstrap of whole years, since stocks miss together.
    draws = pd.DataFrame(
        np.random.default_rng(1).exponential(size=(4000, len(years))), columns=years
    )
    records = []
    for (name, model), own in [
        *rows.groupby(["set", "model"]),
        *rows.assign(all="all").groupby(["all", "model"]),
    ]:
        ratio = _mean_ratio(own, pd.DataFrame(1.0, [0], years))[0]
        low, high = np.quantile(_mean_ratio(own, draws), [0.1, 0.9])
        records.append((name, model, len(own), ratio, low, high, *own[["bias", "covered"]].mean()))
    columns = ["set", "model", "n", "MAE ÷ official", "10%", "90%", "log bias", "cover 80"]
    show_table("The coast, against official forecasts", pd.DataFrame(records, columns=columns))


def development() -> None:
    """The Chinook and coho sets that have no official forecasts, on which constants are chosen."""
    records = []
    for name in DEVELOPMENT:
        returns = pd.read_csv(DATA / "coast" / name / "returns.csv", dtype={"age": str})
        parts = [returns] if "age" in returns else [one for _, one in returns.groupby("stock")]
        runs = [long_run(part, ["auto", "last_year"]) for part in parts]
        scores = pd.concat(run.metrics for run in runs)
        mae = scores.pivot(index="stock", columns="model", values="mae")
        covered = scores.query("model == 'auto'")["coverage"].mean()
        records.append((name, len(mae), (mae["auto"] / mae["last_year"]).mean(), covered))
    show_table(
        "Sets with no official forecasts",
        pd.DataFrame(records, columns=["set", "stocks", "MAE ÷ last_year", "cover 80"]),
    )
    wdfw = pd.read_csv(DATA / "coast" / "opi_hatchery_coho" / "agency_hindcast.csv")
    ours = runs[0].validation.merge(wdfw[["year"]])
    ratios = (ours["point"] - ours["observed"]).abs().groupby(ours["model"]).mean()
    ratios /= (wdfw["official"] - wdfw["observed"]).abs().mean()
    show_table("Hatchery coho, 2008–2022", ratios.rename("MAE ÷ WDFW's hindcast").reset_index())


def stocks() -> None:
    for species, variance in (("sockeye", 2.53), ("chum", 1.09)):
        ten = [
            *HAESEKER_BASE,
            f"sibling_hybrid({variance})",
            *([] if "--no-mixed" in sys.argv else ["ricker_mixed"]),
        ]
        pair = {"type": "least_correlated_pair", "members": ten}
        run = bridge.forecast(
            f"multistock/{species}", models={"auto": "auto", **{m: m for m in ten}, "pair": pair}
        )
        scored = run.validation.dropna(subset="point").set_index(["stock", "year"])
        naive, records = scored[scored["model"] == "last_year"], []
        for model in [*ten, "pair", "auto"]:
            # Each model is set against last year's run, and auto beside it, on that model's years.
            years = scored.index[scored["model"] == model].intersection(naive.index)
            rows = scored[
                scored.index.isin(years) & scored["model"].isin([model, "auto", "last_year"])
            ]
            scores = metrics_table(rows.reset_index(), 0.8).set_index(["model", "stock"])
            ratio = {
                f"{label}{name}": (scores[metric][who] / scores[metric]["last_year"]).median()
                for name, metric in (("MAE", "mae"), ("interval score", "interval_score"))
                for label, who in (("", model), ("auto's ", "auto"))
            }
            records.append({"model": model, "n": len(years), **ratio})
        rows = (
            pd.DataFrame(records).set_index("model").join(_coverage(run)[["cover 80", "cover 95"]])
        )
        show_table(
            f"{species}: median over stocks, relative to last year's run", rows.reset_index()
        )


def _with_noise(rows: pd.DataFrame, seed: int) -> pd.DataFrame:
    noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(len(rows), 30)))
    return rows.join(noise.add_prefix("noise"))


def yearly() -> None:
    oregon, queets = (
        pd.read_csv(path)
        for path in (PREPARED / "ocn_candidates.csv", STUDIES / "queets" / "queets.csv")
    )
    hindcast = {"validation": {"schemes": ["hindcast"]}}
    search = {
        "type": "search",
        "response": "log(recruits)",
        "always": "PDO.MJJ4",
        "max_correlation": 0.6,
        "average": 6,
    }
    coho = {"time": "year", "target": "recruits", "hindcast_from": 1990, "settings": hindcast}
    runs = {
        "Oregon coho": bridge.forecast(
            oregon, models={**NAIVE, "the paper's search": search}, **coho
        ),
        "Oregon, no covariates": bridge.forecast(oregon[["year", "recruits"]], **coho),
        "Queets coho": bridge.forecast(
            queets,
            time="brood_year",
            target="adults",
            covariates=list(queets.columns.drop(["brood_year", "adults"])),
            year=2002,
            hindcast_from=1993,
            models={**NAIVE, "1A": "rate(smolts)"},
            settings={"validation": {"schemes": ["hindcast"], "through": 2002}},
        ),
        "Southeast Alaska pink": bridge.forecast(
            DATA / "pink" / "SECMvar2019.csv",
            time="JYear",
            target="SEAKCatch",
            models={**NAIVE, "m2": "log(SEAKCatch) ~ CPUEcal + log(ISTI_MJJ)"},
            settings=hindcast,
        ),
        "Kuskokwim Chinook": bridge.forecast(
            DATA / "inseason" / "kusko_Total_Run_Data.txt",
            time="year",
            target="N",
            models=NAIVE,
            settings=hindcast,
        ),
        "Pink stocks, median": bridge.forecast(
            DATA / "broods" / "dfo_compilation_2023" / "pink_data.csv",
            time="brood.yr",
            target="recruits",
            stock="stock",
            models={"auto": "auto", "lag(2)": "lag(2)"},
            settings={**hindcast, "data": {"where": {"use": 1}}},
        ),
    }
    for file in sorted((DATA / "broods" / "forecastr").glob("*.csv")):
        run = bridge.forecast(file, models=NAIVE, settings=hindcast)
        runs[f"ForecastR's {run.record['name']}"] = run
    metrics = {name: run.metrics for name, run in runs.items()}
    metrics["Oregon, 30 of noise, median of 20 draws"] = pd.concat(
        bridge.forecast(_with_noise(oregon[["year", "recruits"]], seed), **coho).metrics
        for seed in range(20)
    )
    scores = {
        name: rows.groupby("model", sort=False)[["n", "mape", "log_skill", "coverage"]].median()
        for name, rows in metrics.items()
    }
    show_table("Single tables", pd.concat(scores, names=["data"]).reset_index())


def inseason() -> None:
    kusko = bridge.read_table(DATA / "inseason" / "kusko_BTF_Data.txt")
    kusko["date"] += "/" + kusko["year"].astype(str)
    totals = {"totals": {"file": DATA / "inseason" / "kusko_Total_Run_Data.txt"}}
    rivers = {
        "Bristol Bay": (PREPARED / "bristol_daily.csv", "run", 2000, (176, 181, 186, 191), {}),
        "Kuskokwim": (kusko, "cpue", 1994, ("06-22", "06-30"), totals),
    }
    records = []
    for river, (counts, column, first, days, more) in rivers.items():
        for day in days:
            scores = bridge.inseason(
                counts,
                date="date",
                count=column,
                through=day,
                hindcast_from=first,
                models=["auto", "preseason", "spline", "timing"],
                settings={"inseason": {"every_day": False, **more}},
            ).metrics.set_index("model")
            records.append(
                {
                    "river": river,
                    "day": str(day),
                    **scores["log_sse"],
                    "auto's cover 80": scores["coverage"]["auto"],
                }
            )
    show_table("In-season: sum of squared log errors", pd.DataFrame(records))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {
        part.__name__: part for part in (bristol, coast, development, stocks, yearly, inseason)
    }
    for name in [arg for arg in sys.argv[1:] if not arg.startswith("-")] or parts:
        parts[name]()

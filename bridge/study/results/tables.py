"""From the loop's results to a run's tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from bridge.core.protocol import Model
from bridge.errors import BridgeError
from bridge.evaluation import comparison
from bridge.evaluation.choice import Choice, Rule, choices_table
from bridge.evaluation.diagnostics import diagnose
from bridge.evaluation.loop import age_table, long_table
from bridge.evaluation.metrics import coverage_table, metrics_table
from bridge.evaluation.outcomes import Final, StockResult
from bridge.evaluation.ranks import ranks_over_ages, ranks_table, scores_by_age
from bridge.evaluation.widening import calibrated_table
from bridge.formula.expressions import can_evaluate, evaluate_numbers
from bridge.formula.formula import SMOOTHS
from bridge.formula.syntax import Call, parse
from bridge.options.study import Study
from bridge.tables.rows import Rows

Tables = dict[str, pd.DataFrame]

STOCK, YEAR = ".stock", ".year"  # In the prepared table, whose other columns are the user's.


def stack(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [part for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()


def labelled(table: pd.DataFrame, **labels: str) -> pd.DataFrame:
    table = table.copy(deep=False)
    for place, (name, label) in enumerate(labels.items()):
        table.insert(place, name, label)
    return table


def choice_rule(study: Study, models: Mapping[str, Model]) -> Rule:
    autos = [name for name, model in models.items() if model.is_auto and study.defaults.keeps_auto]
    rules = study.validation
    return Rule(
        list(models),
        study.forecast.use,
        "auto" if "auto" in autos else next(iter(autos), None),
        rules.rank_by,
        study.forecast.level,
        scaled=rules.rank_scale == "scaled",
        own_years=rules.rank_years == "own",
    )


def score_tables(
    results: list[StockResult],
    choices: Mapping[str, Sequence[Choice]],
    study: Study,
    unranked: set[str],
    outside: list[str],
) -> Tables:
    level, rules = study.forecast.level, study.validation
    table, ages = long_table(results), age_table(results)
    validation = table[table["scheme"] != "forecast"].reset_index(drop=True)
    scaled = rules.rank_scale == "scaled"
    rank = partial(
        ranks_table,
        by=rules.rank_by,
        level=level,
        scaled=scaled,
        own_years=rules.rank_years == "own",
        unranked=unranked,
    )
    # The year being forecast may be scored, but it never helps to choose the model.
    years = {result.stock: result.rows[-1].year for result in results}
    earlier = validation[validation["year"] < validation["stock"].map(years).astype(int)]
    choosing = rank(earlier)
    ranks = rank(validation) if rules.through and len(earlier) < len(validation) else choosing
    keys = ["stock", "model", "scheme"]
    standing = ranks[[*keys, "n", "rank_sum", "rank"]].rename(columns={"n": "n_ranked"})
    metrics = metrics_table(validation, level).merge(standing, on=keys, how="left")
    forecast = _forecast_table(table, results, choosing, choices)
    hindcasts = validation[validation["scheme"] == "hindcast"]
    chosen = forecast[forecast["selected"]]
    against = {
        stock: outside[0] if outside else model
        for stock, model in zip(chosen["stock"], chosen["model"], strict=True)
    }
    tables = {
        "forecast": forecast,
        "validation": validation,
        "choices": choices_table(choices),
        "metrics": metrics,
        "ranks": ranks,
        "coverage": coverage_table(validation),
        "quantiles": pd.DataFrame(
            [row for result in results for row in result.quantile_rows],
            columns=["stock", "year", "model", "age", "quantile", "value"],
        ),
        "calibrated": calibrated_table(chosen, hindcasts, level, study.defaults.tests_coverage),
        "differences": comparison.differences_table(hindcasts, against),
    }
    if len(ages):
        final = ages["scheme"] == "forecast"
        tables["forecast_by_age"] = (
            ages[final].drop(columns=["scheme", "previous"]).reset_index(drop=True)
        )
        tables["validation_by_age"] = ages[~final].reset_index(drop=True)
        if (~final).any():
            tables["metrics_by_age"] = scores_by_age(ages[~final], rules.rank_by, level, scaled)
        if len(results) == 1:
            tables["ranks_by_age"] = ranks_over_ages(ages[~final], rules.rank_by, level, scaled)
    if len(results) > 1 and hindcasts["point"].notna().any():
        tables["across_stocks"] = comparison.across_stocks(hindcasts, level)
        tables["best_models"] = comparison.best_models(hindcasts, level)
        tables["error_correlations"] = comparison.error_correlations(hindcasts)
    return tables


def _forecast_table(
    table: pd.DataFrame,
    results: list[StockResult],
    ranks: pd.DataFrame,
    choices: Mapping[str, Sequence[Choice]],
) -> pd.DataFrame:
    rows = table[table["scheme"] == "forecast"].drop(
        columns=["scheme", "previous", "uncorrected", "pit", "crps", "horizon", "centre"]
    )
    finals = {
        (result.stock, name): final for result in results for name, final in result.finals.items()
    }
    found = [finals.get(key) for key in zip(rows["stock"], rows["model"], strict=True)]
    scheme = "hindcast" if (ranks["scheme"] == "hindcast").any() else "loo"
    rows = rows.assign(
        centre=[final.centre if final else "" for final in found],
        interval=[final.interval if final else "" for final in found],
    ).merge(
        ranks[ranks["scheme"] == scheme][["stock", "model", "rank"]],
        on=["stock", "model"],
        how="left",
    )
    reasons = {
        (stock, choice.row.model): str(choice.reason)
        for stock, own in choices.items()
        for choice in own
        if choice.row.scheme == "forecast"
    }
    keys = list(zip(rows["stock"], rows["model"], strict=True))
    rows["selected"] = [key in reasons for key in keys]
    rows["reason"] = [reasons.get(key, "") for key in keys]
    return rows


def _with_inner(finals: Mapping[str, Final], prefix: str = "") -> Iterator[tuple[str, Final]]:
    """Each fit, and then those inside it, named as in `ensemble: auto`."""
    for name, final in finals.items():
        yield prefix + name, final
        yield from _with_inner(final.inner, f"{prefix}{name}: ")


def fit_tables(results: list[StockResult]) -> Tables:
    """What the final fits hold: members, diagnostics, and the rows they were fitted to."""
    prepared = []
    of_fits: dict[str, dict[tuple[str, str], pd.DataFrame]] = defaultdict(dict)
    members, causes, summaries, findings = [], [], [], []
    for result in results:
        if result.known is not None:
            keys = pd.DataFrame({STOCK: result.stock, YEAR: result.known.labels})
            prepared.append(pd.concat([keys, result.known.frame()], axis=1))
        for name, final in _with_inner(result.finals):
            key = (result.stock, name)
            members += [(*key, m.age, m.name, m.weight, m.point) for m in final.members]
            changes = np.diff([cause.point for cause in final.causes], prepend=np.nan)
            causes += [
                (*key, c.name, d, c.point) for c, d in zip(final.causes, changes, strict=True)
            ]
            if final.regression is None:
                continue
            found = diagnose(final.regression)
            left = str(final.about["formula"]).partition("~")[0].strip()
            summaries.append(
                {"stock": result.stock, "model": name, "response": left, **found.summary}
            )
            findings += [(*key, *finding) for finding in found.findings]
            for title, table in found.tables.items():
                if title == "partial_effects" and result.known is not None:
                    now = result.known.take(slice(-1, None))
                    table = table.assign(
                        x_forecast=table["term"].map(
                            {t: _covariate_of(t, now) for t in set(table["term"])}
                        )
                    )
                of_fits[title][key] = table
    diagnostics = pd.DataFrame(summaries)
    if len(diagnostics):
        listed = diagnostics["model"].isin([name for one in results for name in one.finals])
        aicc = diagnostics["aicc"].where(listed)
        alike = aicc.groupby([diagnostics[key] for key in ("stock", "response", "n")])
        diagnostics["delta_aicc"] = diagnostics["aicc"] - alike.transform("min")
    return {
        "members": pd.DataFrame(
            members, columns=["stock", "model", "age", "member", "weight", "point"]
        ),
        "explanation": pd.DataFrame(causes, columns=["stock", "model", "cause", "change", "point"]),
        "diagnostics": diagnostics,
        "findings": pd.DataFrame(findings, columns=["stock", "model", "years", "finding"]),
        "prepared": stack(prepared),
        **{title: _by_fit(tables) for title, tables in of_fits.items()},
    }


def _by_fit(tables: Mapping[tuple[str, str], pd.DataFrame]) -> pd.DataFrame:
    """One table from each stock's and model's own."""
    sizes, joined = [len(table) for table in tables.values()], stack(tables.values())
    for place, name in enumerate(("stock", "model")):
        joined.insert(place, name, np.repeat([key[place] for key in tables], sizes).tolist())
    return joined


def _covariate_of(term: str, row: Rows) -> float:
    """The value on a term's x axis in the forecast year, if it has one that needs no R."""
    try:
        node = parse(term)
        while isinstance(node, Call) and node.function in (*SMOOTHS, ":") and node.args:
            node = node.args[0]
        return float(np.ravel(evaluate_numbers(node, row))[0]) if can_evaluate(node) else np.nan
    except BridgeError:
        return np.nan

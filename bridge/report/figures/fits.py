"""Figures of what a regression found, and of the correlation screen."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bridge.engines.estimate import Estimate
from bridge.report.figures import style
from bridge.report.lookup import RunTables

_MOST_TERMS = 8
_MOST_PREDICTORS = 20


def effects(run: RunTables, stock: str) -> Figure | None:
    model = run.best_with("partial_effects", stock)
    rows = run.rows("partial_effects", stock, model=model)
    if not len(rows):
        return None
    response = run.rows("diagnostics", stock, model=model)["response"].iloc[0]
    title = f"{style.short(model, 40)} (dashed: the forecast year)"
    return _effects(rows, run.rows("smooth_curves", stock, model=model), response, title)


def fit_figures(formula: str, estimate: Estimate) -> dict[str, Figure]:
    response, nothing = formula.partition("~")[0].strip(), pd.DataFrame()
    rows, curves = (estimate.tables.get(n, nothing) for n in ("partial_effects", "smooth_curves"))
    figures = {}
    with style.styled():
        if drawn := _effects(rows, curves, response, style.short(formula, 70)):
            figures["effects"] = drawn
        if len(estimate.fitted) == len(estimate.response):
            figures["residuals"], (axes,) = style.panels(3.0)
            axes.scatter(estimate.fitted, estimate.residuals, s=14, color=style.BLUE)
            axes.axhline(0, color=style.GREY, linewidth=0.8)
            axes.set(xlabel=f"Fitted {style.short(response, 40)}", ylabel="Residual")
    return figures


def _effects(rows: pd.DataFrame, curves: pd.DataFrame, response: str, title: str) -> Figure | None:
    terms = (
        list(rows.dropna(subset="x").groupby("term", sort=False))[:_MOST_TERMS] if len(rows) else []
    )
    if not terms:
        return None
    columns = min(len(terms), 2)
    lines = -(-len(terms) // columns)
    figure, panels = style.panels(0.6 + 2.1 * lines, lines, columns)
    for axes, (term, own) in zip(panels, terms, strict=False):
        curve = own.sort_values("x")
        if len(curves) and (curves["term"] == term).any():
            curve = curves[curves["term"] == term]
            own = own[own["se"] > 0]  # A smooth by a factor has no say in the other levels' rows.
        axes.fill_between(
            curve["x"],
            curve["effect"] - 2 * curve["se"],
            curve["effect"] + 2 * curve["se"],
            color=style.BLUE,
            alpha=0.17,
            linewidth=0,
        )
        axes.plot(curve["x"], curve["effect"], color=style.BLUE)
        axes.scatter(own["x"], own["partial_residual"], s=10, color=style.INK)
        if "x_forecast" in own and len(own):
            axes.axvline(own["x_forecast"].iloc[0], color=style.ORANGE, linestyle="--")
        axes.set_xlabel(style.short(term))
        style.readable(axes.xaxis, 3)
        style.readable(axes.yaxis, 4)
    for unused in panels[len(terms) :]:
        unused.remove()
    figure.supylabel(f"Effect on {style.short(response, 16 + 8 * lines)}", fontsize=10)
    figure.suptitle(title, x=0.01, ha="left", fontsize=10)
    return figure


def residuals(run: RunTables, stock: str) -> Figure | None:
    model = run.best_with("residuals", stock)
    rows = run.rows("residuals", stock, model=model)
    if not len(rows):
        return None
    fit = run.rows("diagnostics", stock, model=model).iloc[0]
    figure, (by_year, by_fit, influence, lags) = style.panels(4.8, 2, 2)
    by_year.bar(rows["year"], rows["residual"], color=style.BLUE)
    by_year.set_ylabel("Residual")
    style.years_on_x(by_year)
    by_year.locator_params(axis="x", nbins=4)
    by_fit.scatter(rows["fitted"], rows["residual"], s=14, color=style.BLUE)
    by_fit.set(xlabel=f"Fitted {style.short(fit['response'], 22)}", ylabel="Residual")
    style.readable(by_fit.xaxis, 4)
    if "cooks_distance" in rows and rows["cooks_distance"].notna().any():
        influence.scatter(rows["leverage"], rows["cooks_distance"], s=14, color=style.BLUE)
        influence.axvline(fit["leverage_cutoff"], color=style.ORANGE, linestyle="--", linewidth=1)
        influence.axhline(fit["cooks_cutoff"], color=style.ORANGE, linestyle="--", linewidth=1)
        flagged = rows[
            (rows["leverage"] > fit["leverage_cutoff"])
            | (rows["cooks_distance"] > fit["cooks_cutoff"])
        ]
        for row in flagged.to_dict("records"):
            influence.annotate(
                str(row["year"]),
                (row["leverage"], row["cooks_distance"]),
                (0, 4),
                textcoords="offset points",
                ha="center",
                fontsize=8,
            )
        influence.margins(0.12)
        influence.set(xlabel="Leverage", ylabel="Cook's distance")
    else:
        influence.remove()
    own = run.rows("correlogram", stock, model=model)
    lags.bar(own["lag"] - 0.2, own["acf"], 0.4, color=style.BLUE, label="ACF")
    lags.bar(own["lag"] + 0.2, own["pacf"], 0.4, color=style.GOLD, label="PACF")
    lags.axhspan(
        -own["bound"].iloc[0],
        own["bound"].iloc[0],
        color=style.GREY,
        alpha=0.15,
        linewidth=0,
        zorder=0,
    )
    lags.set(ylabel="Correlation", ylim=(-1, 1))
    style.years_on_x(lags, "Lag (years)")
    lags.legend(ncols=2, loc="lower center")
    for axes in (by_year, by_fit):
        axes.axhline(0, color=style.GREY, linewidth=0.8)
        style.readable(axes.yaxis, 4)
    figure.suptitle(style.short(model, 60), x=0.01, ha="left", fontsize=10)
    return figure


def screen(run: RunTables, stock: str) -> Figure | None:
    rows = run.rows("screen", stock)
    if not len(rows):
        return None
    rows = rows.sort_values("r", key=np.abs, ascending=False).head(_MOST_PREDICTORS)
    figure, (axes,) = style.panels(1.3 + 0.22 * len(rows))
    at = np.arange(len(rows))
    grade = np.where(rows["p_adjusted"] < 0.05, 0, np.where(rows["p_value"] < 0.05, 1, 2))
    labels = ("p < 0.05 after all tests", "p < 0.05 alone", "Not significant")
    for level, (label, colour) in enumerate(
        zip(labels, (style.BLUE, style.GOLD, "#cbd2d9"), strict=True)
    ):
        if (grade == level).any():
            axes.barh(
                at[grade == level], rows["r"][grade == level], color=colour, label=label, height=0.7
            )
    style.names_on_y(axes, rows["predictor"].tolist())
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    axes.set(xlabel="Correlation with the response", xlim=(-1, 1))
    figure.legend(loc="outside upper left", ncols=3)
    return figure

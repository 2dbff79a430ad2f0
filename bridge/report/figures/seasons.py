"""Figures of an in-season run."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bridge.report.figures import style
from bridge.report.lookup import RunTables


def _days_on_x(axes: Axes, rows: pd.DataFrame) -> None:
    days = rows.drop_duplicates("offset").sort_values("offset")
    days = days.iloc[:: max(len(days) // 6, 1)]
    axes.set_xticks(days["offset"], days["day"])
    axes.set_xlabel(
        "Counts through (month-day)"
        if "-" in days["day"].iloc[0]
        else "Counts through (day of the year)"
    )


def counts(run: RunTables, stock: str) -> Figure | None:
    rows = run.rows("counts_by_day")
    if not len(rows):
        return None
    year = rows["year"].max()
    earlier = rows[rows["year"] < year].pivot(index="offset", columns="year", values="count")
    now = rows[rows["year"] == year]
    figure, (axes,) = style.panels(3.3)
    lines = axes.plot(earlier.index, earlier.to_numpy(), color=style.GREY, linewidth=0.6, alpha=0.5)
    lines[0].set_label("Earlier seasons")
    axes.plot(earlier.index, earlier.median(axis=1), "--", color=style.INK, label="Their median")
    axes.plot(now["offset"], now["count"], color=style.ORANGE, linewidth=2.4, label=str(year))
    _days_on_x(axes, rows)
    style.readable(axes.yaxis)
    axes.set(ylim=(0, None), ylabel="Counted so far")
    figure.legend(loc="outside upper left", ncols=3)
    return figure


def by_day(run: RunTables, stock: str) -> Figure | None:
    row = run.selected(stock)
    rows = run.rows("forecast_by_day", model=row["model"]) if row else pd.DataFrame()
    if not len(rows):
        return None
    figure, (axes,) = style.panels(3.3)
    axes.plot(rows["offset"], rows["point"], color=style.BLUE, label="Forecast")
    axes.fill_between(
        rows["offset"],
        rows["lower"],
        rows["upper"],
        color=style.BLUE,
        alpha=0.17,
        linewidth=0,
        label=f"{run.percent} interval",
    )
    if not run.record["study"]["inseason"].get("totals"):
        axes.plot(rows["offset"], rows["count"], "--", color=style.INK, label="Counted so far")
    _days_on_x(axes, rows)
    style.readable(axes.yaxis)
    axes.set_ylim(0, min(axes.get_ylim()[1], 2.5 * rows["upper"].median()))
    axes.set_ylabel(run.units.capitalize())
    figure.legend(loc="outside upper left", ncols=3)
    return figure


def skill_by_day(run: RunTables, stock: str) -> Figure | None:
    rows = run.rows("skill_by_day")
    if not len(rows):
        return None
    figure, (axes,) = style.panels(3.3)
    for i, (model, own) in enumerate(rows.groupby("model", sort=False)):
        dashes = ("-", "--", "-.", ":")[i % 4]
        axes.plot(
            own["offset"],
            own["mape"],
            dashes,
            color=style.COLOURS[i % 6],
            label=f" {style.short(model, 24)}",
        )
    _days_on_x(axes, rows)
    axes.set_ylim(0, min(axes.get_ylim()[1], 2.5 * rows.groupby("offset")["mape"].min().max()) or 1)
    axes.set_ylabel("Mean error in hindcasts (%)")
    figure.legend(loc="outside upper left", ncols=3)
    return figure


def timing(run: RunTables, stock: str) -> Figure | None:
    row = run.selected(stock)
    rows = run.rows("timing", model=row["model"]) if row else pd.DataFrame()
    if not len(rows):
        return None
    figure, (axes,) = style.panels(2.8)
    axes.scatter(rows["percent_counted"], rows["percent_error"], color=style.BLUE, s=18)
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.set(xlabel="Share of the season counted by this day (%)", ylabel="Forecast error (%)")
    return figure

"""Every figure by name."""

import re

from matplotlib.figure import Figure

from bridge.report.figures import fits, forecasts, outlook, seasons, style
from bridge.report.figures.margins import arranged
from bridge.report.lookup import RunTables

_OF_A_STOCK = {
    "outlook": outlook.outlook,
    "catch": outlook.catch,
    "history": forecasts.history,
    "goal": forecasts.goal,
    "counts": seasons.counts,
    "by_day": seasons.by_day,
    "skill_by_day": seasons.skill_by_day,
    "timing": seasons.timing,
    "models": forecasts.models,
    "ages": forecasts.ages,
    "weights": forecasts.weights,
    "nested": forecasts.nested,
    "effects": fits.effects,
    "residuals": fits.residuals,
    "screen": fits.screen,
}
_ALIKE_FOR_ALL_STOCKS = ("outlook", "catch", "history")  # One panel, of one size.
_OF_THE_RUN = {"heat_map": forecasts.heat_map, "coverage": forecasts.coverage}


def draw(run: RunTables, name: str, stock: str | None) -> Figure | None:
    """None if the run lacks what the figure would show."""
    with style.styled():
        return _OF_THE_RUN[name](run) if stock is None else _OF_A_STOCK[name](run, stock)


def picture(run: RunTables, name: str, stock: str | None, kind: str) -> bytes | None:
    """A figure as a file's content."""

    def made() -> bytes | None:
        with style.styled(), style.reusing(run.found.get(("spare", name))):
            if not (figure := draw(run, name, stock)):
                return None
            if name in _ALIKE_FOR_ALL_STOCKS:
                run.found["spare", name] = figure
            return style.to_bytes(arranged(figure), kind)

    return run.once(("picture", name, stock, kind), made)


def has_picture(run: RunTables, name: str, stock: str | None, kind: str) -> bool:
    return ("picture", name, stock, kind) in run.found


def draw_all(run: RunTables, stock: str | None = None) -> dict[str, Figure]:
    """One stock's figures; or with no stock, the whole run's."""
    if stock is not None:
        drawn = {name: draw(run, name, stock) for name in _OF_A_STOCK}
    elif len(run.stocks) == 1:
        drawn = {**draw_all(run, run.stocks[0]), "coverage": draw(run, "coverage", None)}
    else:
        drawn = {name: draw(run, name, None) for name in _OF_THE_RUN}
    return {name: figure for name, figure in drawn.items() if figure is not None}


def figure_files(run: RunTables, kind: str) -> dict[str, bytes]:
    files = {
        f"{name}.{kind}": style.to_bytes(figure, kind) for name, figure in draw_all(run).items()
    }
    for number, stock in enumerate(run.stocks if len(run.stocks) > 1 else (), start=1):
        stem = re.sub(r"\W+", "_", stock).strip("_")[:60]
        for name, figure in draw_all(run, stock).items():
            files[f"{number}-{stem}-{name}.{kind}"] = style.to_bytes(figure, kind)
    return files

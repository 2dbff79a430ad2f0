"""Every figure by name."""

import re

from matplotlib.figure import Figure

from bridge.report import fit_figures, forecast_figures, season_figures, style
from bridge.report.contents import Contents

_OF_A_STOCK = {
    "history": forecast_figures.history,
    "by_day": season_figures.by_day,
    "skill_by_day": season_figures.skill_by_day,
    "timing": season_figures.timing,
    "models": forecast_figures.models,
    "ages": forecast_figures.ages,
    "weights": forecast_figures.weights,
    "nested": forecast_figures.nested,
    "effects": fit_figures.effects,
    "residuals": fit_figures.residuals,
    "screen": fit_figures.screen,
}


def draw_all(
    run: Contents, stock: str | None = None, only: tuple[str, ...] = ()
) -> dict[str, Figure]:
    """One stock's figures; or with no stock, the whole run's."""
    drawn: dict[str, Figure | None] = {}
    with style.styled():
        if subject := stock or (run.stocks[0] if len(run.stocks) == 1 else None):
            drawn = {
                name: draw(run, subject)
                for name, draw in _OF_A_STOCK.items()
                if name in (only or _OF_A_STOCK)
            }
        elif not only:
            drawn["heat_map"] = forecast_figures.heat_map(run)
        if stock is None and not only:
            drawn["coverage"] = forecast_figures.coverage(run)
    return {name: figure for name, figure in drawn.items() if figure is not None}


def figure_files(run: Contents, kind: str) -> dict[str, bytes]:
    files = {
        f"{name}.{kind}": style.to_bytes(figure, kind) for name, figure in draw_all(run).items()
    }
    for number, stock in enumerate(run.stocks if len(run.stocks) > 1 else (), start=1):
        stem = re.sub(r"\W+", "_", stock).strip("_")[:60]
        for name, figure in draw_all(run, stock).items():
            files[f"{number}-{stem}-{name}.{kind}"] = style.to_bytes(figure, kind)
    return files

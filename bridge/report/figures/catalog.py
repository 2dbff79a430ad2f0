"""Every figure by name."""

import re

from matplotlib.figure import Figure

from bridge.report.figures import fits, forecasts, seasons, style
from bridge.report.lookup import Contents

_OF_A_STOCK = {
    "history": forecasts.history,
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
            drawn["heat_map"] = forecasts.heat_map(run)
        if stock is None and not only:
            drawn["coverage"] = forecasts.coverage(run)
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

"""Set a figure's margins from the lengths of its labels.

Matplotlib's own layout draws everything several times to measure it, which is most of the time that
a report takes. All sizes here are in inches.
"""

from functools import lru_cache

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from bridge.report.figures import style

_LINE, _EDGE, _TICK = 0.21, 0.06, 0.11
_BELOW_AXES = 0.5  # The ticks, their labels and the axis's own label.
_FONT = FontProperties(family=["DejaVu Sans"], size=10)


@lru_cache(maxsize=4096)
def _width(text: str) -> float:
    return float(text_to_path.get_text_width_height_descent(text, _FONT, ismath=False)[0]) / 72


def _widest_tick(axis: Axis) -> float:
    low, high = sorted(axis.get_view_interval())
    places = list(axis.get_majorticklocs())
    labels = axis.get_major_formatter().format_ticks(places)
    return max(
        (_width(label) for at, label in zip(places, labels, strict=True) if low <= at <= high),
        default=0,
    )


def _left_of(axes: Axes) -> float:
    return _TICK + _widest_tick(axes.yaxis) + _LINE * bool(axes.get_ylabel())


def arranged(figure: Figure) -> Figure:
    """A figure with a colour bar keeps matplotlib's layout."""
    places = [axes.get_subplotspec() for axes in figure.axes]
    if any(axes.get_label() == "<colorbar>" for axes in figure.axes) or places[0] is None:
        return figure
    rows, columns = places[0].get_gridspec().get_geometry()
    lefts = [0.0] * columns
    with style.styled():
        for axes, place in zip(figure.axes, places, strict=True):
            column = place.colspan.start if place else 0
            lefts[column] = max(lefts[column], _left_of(axes))
        right = _EDGE + max(_widest_tick(axes.xaxis) for axes in figure.axes) / 2
    left = _EDGE + lefts[0] + 1.2 * _LINE * bool(figure.get_supylabel())
    top = 2 * _EDGE + _LINE * bool(figure.get_suptitle())
    for legend in figure.legends:
        top += _EDGE + _LINE * -(-len(legend.get_texts()) // getattr(legend, "_ncols", 1))
    width, height = figure.get_size_inches()
    across, down = right + max(lefts[1:], default=0), _BELOW_AXES + 2 * _EDGE
    panel_width = (width - left - right - across * (columns - 1)) / columns
    panel_height = (height - top - _BELOW_AXES - down * (rows - 1)) / rows
    with style.styled():
        figure.set_layout_engine(None)
    for axes, place in zip(figure.axes, places, strict=True):
        beside = lefts[place.colspan.start if place else 0] - 0.8 * _LINE
        axes.yaxis.set_label_coords(-beside / panel_width, 0.5)
        axes.xaxis.set_label_coords(0.5, -(_BELOW_AXES - _LINE) / panel_height)
    figure.subplots_adjust(
        left / width,
        _BELOW_AXES / height,
        1 - right / width,
        1 - top / height,
        wspace=across / panel_width,
        hspace=down / panel_height,
    )
    return figure

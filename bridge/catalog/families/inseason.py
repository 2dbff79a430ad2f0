"""Models of a run from the counts so far."""

from collections.abc import Mapping
from typing import Any

from bridge.catalog.entry import Description, Entry, Making, Need, always, plain
from bridge.catalog.families.auto import make_auto
from bridge.core.protocol import Model
from bridge.formula import rcode
from bridge.models.inseason.curves import OnLogCount, Timing
from bridge.models.inseason.from_preseason import Preseason
from bridge.options.building import build


def _count(options: Mapping[str, Any]) -> str:
    return rcode.name(str(options.get("column", "count")))


def _curve(what: str, term: str, engine: str | None, offered: str = "") -> Entry:
    def formula(options: Mapping[str, Any]) -> str:
        return f"log(run) ~ {term.format(_count(options))}"

    def make(making: Making) -> Model:
        text, column = formula(making.options), str(making.options.pop("column", "count"))
        return build(
            OnLogCount, making.options, formula=text, engine=engine, column=column, arguments=()
        )

    return Entry(
        make,
        lambda options: Description(what, formula(options)),
        ("column",),
        columns=("column",),
        needs=Need.R if engine else None,
        offered=offered,
    )


ENTRIES = {
    "auto": Entry(
        make_auto,
        always("The pre-season forecast, moved as far as the counts have earned."),
        offered="auto",
    ),
    "preseason": Entry(
        plain(Preseason),
        always("The pre-season forecast, whatever the counts."),
        offered="preseason",
    ),
    "timing": Entry(
        plain(Timing),
        lambda options: Description(
            "The count so far, scaled up by the share that has usually passed.",
            f"R[t] = {_count(options)}[t] / mean({_count(options)}[i] / R[i]), "
            "for i over all years to T",
        ),
        ("column",),
        columns=("column",),
        offered="timing",
    ),
    "line": _curve("A straight line on the log of the count.", "log({})", None, "line"),
    "gam": _curve(
        "A smooth curve on the log of the count, by mgcv.", "s(log({}), k = 4)", "mgcv", "gam"
    ),
    "spline": _curve(
        "A spline on the log of the count, as Watanabe's.", "s(log({}), df = 4)", "gam"
    ),
}

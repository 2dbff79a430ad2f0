"""The default forecast, someone else's, and the two together."""

from dataclasses import replace

from bridge.catalog.entry import Description, Entry, Making, Need, always
from bridge.core.protocol import Model
from bridge.formula import rcode
from bridge.models.inseason.from_preseason import Update
from bridge.models.simple import Outside
from bridge.options.building import build
from bridge.procedures.auto.editions import EDITIONS
from bridge.procedures.auto.model import Auto
from bridge.procedures.auto.ocean import WithOcean
from bridge.procedures.calibrated import Calibrated, PastErrors, Sharpened
from bridge.procedures.ensemble import Ensemble


def make_auto(making: Making) -> Model:
    context = making.context
    options = {"edition": context.defaults.auto} | making.options
    if context.counts_are_fish is not None:
        edition = build(Auto, {"edition": options.pop("edition")}).edition
        follows = context.counts_are_fish and EDITIONS[edition].follows_count
        return build(
            Update, options, counts_are_fish=context.counts_are_fish, follows_count=follows
        )
    auto = build(Auto, options)
    with_interval = Sharpened if EDITIONS[auto.edition].sharpens else Calibrated
    if context.ocean and EDITIONS[auto.edition].takes_ocean:
        return with_interval(WithOcean(auto, context.ocean))
    return with_interval(auto)


def _blend(making: Making) -> Model:
    """`auto` and someone else's forecast, weighed on logs by their earlier errors."""
    options = making.options
    theirs = build(Outside, {"column": options.pop("column")} if "column" in options else {})
    members = (
        ("auto", make_auto(replace(making, options={}))),
        (f"outside({theirs.column})", PastErrors(theirs)),
    )
    defaults = {"weights": "inverse-variance", "scale": "log"}
    return Calibrated(build(Ensemble, defaults | options, members=members))


ENTRIES = {
    "auto": Entry(
        make_auto,
        always(
            "An average of simple forecasts that suit the table, weighted by their recent errors."
        ),
        columns=("covariates",),
        offered="auto",
    ),
    "outside": Entry(
        lambda making: PastErrors(build(Outside, making.options)),
        lambda options: Description(
            "Someone else's forecast, as given in the table.",
            f"R[t] = {rcode.name(str(options.get('column', 'x')))}[t]",
        ),
        ("column",),
        columns=("column",),
        needs=Need.OUTSIDE,
        offered="outside({column})",
    ),
    "blend": Entry(
        _blend,
        always("The default forecast, averaged with someone else's by their past errors."),
        ("column",),
        columns=("column",),
        needs=Need.OUTSIDE,
        offered="blend({column})",
    ),
}

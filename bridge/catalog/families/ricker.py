"""Ricker's curve of recruits against spawners, and its variants."""

from collections.abc import Mapping
from typing import Any

from bridge.catalog.entry import Description, Entry, Need, plain
from bridge.models.ricker import variants
from bridge.models.ricker.mixed import MixedRicker


def _entry(kind: type[variants.Ricker], what: str, line: str, offered: str = "") -> Entry:
    def describe(options: Mapping[str, Any]) -> Description:
        correction = " + σ²/2" if options.get("bias", kind.bias) == "lognormal" else ""
        return Description(
            f"{what} With ages, each brood's recruits are shared among the years in which they return.",
            f"R = S × exp({line}{correction})",
        )

    sst = ("sst",) if issubclass(kind, variants.RickerSST) else ()
    return Entry(plain(kind), describe, sst, columns=sst, needs=Need.SPAWNERS, offered=offered)


ENTRIES = {
    "ricker": _entry(
        variants.Ricker, "Ricker's curve of recruits against spawners.", "a − b × S", "ricker"
    ),
    "ricker_ar1": _entry(
        variants.RickerAR1,
        "Ricker's curve, where a good or bad brood tends to be followed by another.",
        "a − b × S + φ × e[t − 1]",
    ),
    "ricker_kalman": _entry(
        variants.RickerKalman,
        "Ricker's curve, with a productivity that drifts over the years.",
        "a[t] − b × S",
        "ricker_kalman",
    ),
    "ricker_sst": _entry(
        variants.RickerSST, "Ricker's curve, with the sea's temperature.", "a − b × S + γ × SST"
    ),
    "ricker_pink": _entry(
        variants.RickerPink,
        "Ricker's curve, with an index PI of the survival of nearby pink salmon.",
        "a − b × S + δ × PI",
    ),
    "ricker_mixed": _entry(
        MixedRicker,
        "Ricker's curve with the sea's temperature, fitted to all stocks at once.",
        "a[stock] − b[stock] × S + γ[stock] × SST",
    ),
}

"""Every model by its name, gathered from the families."""

from bridge.catalog.entry import Entry
from bridge.catalog.families import (
    auto,
    combinations,
    inseason,
    own,
    regressions,
    ricker,
    series,
    siblings,
)

MODELS: dict[str, Entry] = {
    name: entry
    for family in (auto, series, ricker, siblings, regressions, combinations, own)
    for name, entry in family.ENTRIES.items()
}
INSEASON_MODELS = inseason.ENTRIES  # These come first in a season, and `auto` is among them.
EVERY_MODEL = INSEASON_MODELS | MODELS


def entries(in_season: bool) -> dict[str, Entry]:
    return MODELS | INSEASON_MODELS if in_season else MODELS

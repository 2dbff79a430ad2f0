"""Take a study as far as it goes without fitting anything: its table, its stocks and its models."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bridge.evaluation.folds import Plan
from bridge.options.study import Study
from bridge.r.batches import Session
from bridge.runs.folder import RECORD
from bridge.study.inputs import Inputs
from bridge.study.loading.load import Loaded, load_shaped
from bridge.study.loading.shaping import Shaped, shape_table
from bridge.study.season.season import Season


@dataclass(frozen=True)
class Prepared:
    shaped: Shaped
    loaded: Loaded
    season: Season | None

    @property
    def study(self) -> Study:
        """With every guess about its table written in."""
        return self.shaped.study


def prepare(study: Study, inputs: Inputs, r: Session, will_fit: bool = True) -> Prepared:
    shaped = shape_table(study, inputs)
    if shaped.counts:
        season = Season(shaped, inputs, r)
        return Prepared(shaped, season.load(), season)
    return Prepared(shaped, load_shaped(shaped, inputs, r, will_fit), None)


def stored_study(record: Mapping[str, Any], folder: Path) -> tuple[Study, Inputs]:
    """The study of a stored run, which reads the inputs in that run's folder."""
    stored = {entry["file"]: folder / entry["stored"] for entry in record["inputs"]}
    # The first release did not record its edition.
    return Study.of({"edition": 1, **record["study"]}, RECORD), Inputs(folder, stored=stored)


def make_plan(study: Study, loaded: Loaded) -> Plan:
    rules = study.validation
    schemes = rules.schemes
    if schemes is None:
        # Leaving one year out would cut into sibling pairs, and no season is forecast from later ones.
        yearly = not study.inseason and not any(one.ages for one in loaded.archive.stocks.values())
        schemes = ["hindcast", "loo"] if yearly else ["hindcast"]
    through = rules.through or (loaded.year if study.inseason else None)
    return Plan(
        loaded.year,
        tuple(schemes),
        rules.hindcast_from,
        rules.window,
        through,
        study.forecast.level,
        tuple(sorted(set(study.forecast.quantiles))),
        study.defaults.one_distribution,
    )

"""Install versions of R, and see which numbers depend on them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bridge.api.fit import Fit, Table, fit
from bridge.errors import BridgeError, Remedy
from bridge.r.batches import Session
from bridge.r.pin import Pin
from bridge.study.loading.load import load
from bridge.study.opening import open_study
from bridge.study.preparing import make_plan
from bridge.study.results.searches import final_history
from bridge.study.study_file import find_study


def setup(r: str | None = None, *, mgcv: str | None = None, packages: Sequence[str] = ()) -> Path:
    """Install a private R from conda-forge, unless it is there. Returns the path of its Rscript.

    Args:
        r: R's version, such as "3.6". By default, the newest that has mgcv.
        mgcv: mgcv's version, such as "1.8-35".
        packages: Other R packages, each as "dplyr" or "dplyr=1.1.4".

    Examples:
        >>> bridge.setup("3.6").name
        'Rscript'
    """
    from bridge.r.installing import install

    return install(Pin.parse(r, mgcv, tuple(packages)) or Pin()).rscript


def compare_r(source: Table, formula: str, versions: Sequence[str], **options: Any) -> pd.DataFrame:
    """Fit a formula under several versions of R, and tabulate each number under each.

    Args:
        source: A table, or a study of one stock, whose forecast year is then predicted.
        formula: In R's syntax.
        versions: Such as "3.6", or "4.4/1.9-1" with mgcv's version, or "latest".
        **options: As for `fit`.

    Returns:
        A row for each quantity and term, a column for each version, and `moved`: the difference
        between the largest and the smallest.

    Examples:
        >>> table = bridge.compare_r("queets.csv", "log(adults) ~ smolts", ["3.6", "latest"])
        >>> print(table["moved"].max() < 1e-8)
        True
    """
    if len(versions) < 2:
        raise BridgeError(
            "There is nothing to compare.\n"
            f"Give two versions or more, as in {Remedy('r', ['3.6', 'latest'])}."
        )
    if not isinstance(source, pd.DataFrame) and find_study(Path(source)).suffix == ".toml":
        source, new = _study_rows(source, formula)
        options["predict"] = new if options.get("predict") is None else options["predict"]
    columns = {}
    for version in versions:
        found = fit(source, formula, r=version, **options)
        name = f"R {found.versions['R']}, mgcv {found.versions.get('mgcv')}"
        columns[name] = pd.Series(dict(_numbers(found)))
    table = pd.DataFrame(columns)
    table["moved"] = table.max(axis=1) - table.min(axis=1)
    return table.rename_axis(["quantity", "term"]).reset_index()


def _study_rows(source: Table, formula: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    study, inputs = open_study(source, {"models": {"compared": formula}})
    loaded = load(study, inputs, Session(1), will_fit=False)
    if len(loaded.archive.stocks) > 1:
        raise BridgeError(
            f"{source} has several stocks.\nKeep one stock's rows, with where under [data] in a study file."
        )
    history = final_history(
        loaded.archive, next(iter(loaded.archive.stocks)), make_plan(study, loaded)
    )
    return history.train.frame(), history.rows.frame()


def _numbers(found: Fit) -> Iterator[tuple[tuple[str, str], float]]:
    for name in ("edf", "aic", "score", "deviance"):
        yield (name, ""), getattr(found, name)
    for name, column in (("smooths", "edf"), ("smooths", "p_value"), ("parametric", "p_value")):
        table = found.tables.get(name, pd.DataFrame())
        if column in table:
            yield from (
                ((column, term), v) for term, v in zip(table["term"], table[column], strict=True)
            )
    yield from ((("coefficient", term), value) for term, value in found.coefficients.items())
    if found.predicted is None:  # The fitted values stand in, by their two ends.
        yield ("fitted", "lowest"), float(found.fitted.min())
        yield ("fitted", "highest"), float(found.fitted.max())
    for name, values in (("prediction", found.predicted), ("prediction's se", found.se)):
        for i, value in enumerate(() if values is None else np.ravel(values), 1):
            yield (name, f"row {i}"), float(value)

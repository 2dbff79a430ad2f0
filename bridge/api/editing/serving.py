"""What a long-lived process does to answer quickly: keep R warm, and reuse earlier work."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from bridge import progress, reuse, scratch
from bridge.r import pool
from bridge.r.worker import PREFIX, clear_abandoned_folders
from bridge.study.opening import open_study
from bridge.study.runner import run_study


@contextmanager
def serving() -> Iterator[Path]:
    """Get ready for many runs. It gives a scratch folder, which is removed at the end."""
    reuse.kept.most_bytes = reuse.MOST_BYTES
    progress.shown.set(False)
    clear_abandoned_folders()
    keep_r_warm()
    folder = scratch.new_folder(PREFIX)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def keep_r_warm() -> None:
    pool.warm_up(min(pool.cores(), 2))


def rehearse() -> None:
    """A first GAM makes R and Python load much of their code, so it is fitted before the user's."""
    years = np.arange(2000, 2016)
    table = pd.DataFrame({"year": years, "x": np.sin(years), "run": 9 + np.cos(years / 2)})
    formula = "log(run) ~ s(x, k = 3)"
    models = {"GCV": formula, "REML": {"formula": formula, "method": "REML"}}
    settings = {
        "validation": {"schemes": ["hindcast"], "hindcast_from": 2013},
        "forecast": {"year": 2015},
    }
    run_study(
        *open_study(table, {"data": {"time": "year", "target": "run"}, "models": models}, settings)
    )

"""What this machine has: R and its packages, compared with renv.lock, and whether a GAM fits."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from bridge.data.downloads import cache_folder
from bridge.errors import BridgeError
from bridge.r import locate
from bridge.r.batches import Session
from bridge.r.tasks import Task
from bridge.resources import RENV_LOCK
from bridge.study.fitting import fit
from bridge.study.runner import python_versions

_OPTIONAL = {"gam": "the gam engine", "nlme": "ricker_mixed", "forecast": "arima and smoothing"}


def installed(names: list[str]) -> dict[str, str]:
    """The versions of R and of these packages, "" for one that is absent."""
    result = Session(1).solve([Task("packages", {"names": " ".join(names)})])[0].check()
    return {**result.runtime, **dict(zip(names, result.texts("versions"), strict=True))}


def lock_differences() -> tuple[Path, list[str]]:
    """This machine's R against the working folder's renv.lock, or else against ours."""
    path = Path("renv.lock") if Path("renv.lock").is_file() else RENV_LOCK
    try:
        lock = json.loads(path.read_text("utf-8"))
        wanted = {name: entry["Version"] for name, entry in lock["Packages"].items()}
        wanted_r = lock["R"]["Version"]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise BridgeError(f"{path} is not an renv lock file.\nMend it, or move it away.") from None
    found = installed(list(wanted))
    return path, [
        f"{name}: {found[name] or 'not installed'} here, {version} in renv.lock"
        for name, version in {"R": wanted_r, **wanted}.items()
        if re.split(r"[.-]", found[name]) != re.split(r"[.-]", version)
    ]


def examine() -> Iterator[tuple[str, str]]:
    """Findings, each marked "ok", "note" or "problem"."""
    yield "ok", ", ".join(f"{name} {version}" for name, version in python_versions().items())
    yield "ok", f"Downloads are kept in {os.environ.get('SALMON_BRIDGE_DATA') or cache_folder()}"
    try:
        rscript, found = locate.find_rscript(), installed(["mgcv", *_OPTIONAL])
        yield "ok", f"R {found['R']} at {rscript}"
        if found["transport"] == "rpy2":
            yield "ok", f"R is embedded by rpy2 {found['rpy2']}"
        else:
            yield (
                "note",
                f"R runs under Rscript, with the same numbers. For rpy2: {locate.rpy2_advice(found['R'])}",
            )
        x = np.linspace(0, 1, 20)
        y = np.sin(3 * x) + 0.01 * np.cos(40 * x)
        trial = fit(pd.DataFrame({"x": x, "y": y}), "y ~ s(x, k = 6)")
        if not np.abs(trial.fitted - y).max() < 0.05:
            raise BridgeError("mgcv fitted a sine wave wrongly.\nReinstall R and its BLAS library.")
        yield "ok", f"mgcv {found['mgcv']} fitted a small GAM"
    except BridgeError as error:
        yield (
            "problem",
            f"{str(error).removeprefix('The table, y ~ s(x, k = 6): ')}\nLinear models run without R.",
        )
        return
    for name, use in _OPTIONAL.items():
        absent = (
            f'{name} is not installed, and is needed for {use}. In R: install.packages("{name}")'
        )
        yield ("ok", f"{name} {found[name]}") if found[name] else ("note", absent)

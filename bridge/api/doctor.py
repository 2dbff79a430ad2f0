"""What this machine has: R and its packages, and whether a GAM fits."""

import os
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bridge.api.fit import fit
from bridge.cache import cache_folder
from bridge.errors import BridgeError
from bridge.r import locate
from bridge.r.lock import installed
from bridge.study.runner import python_versions

_OPTIONAL = {"gam": "the gam engine", "nlme": "ricker_mixed", "forecast": "arima and smoothing"}


def examine() -> Iterator[tuple[str, str]]:
    """Findings, each marked "ok", "note" or "problem"."""
    yield "ok", ", ".join(f"{name} {version}" for name, version in python_versions().items())
    yield "ok", f"Downloads are kept in {os.environ.get('SALMON_BRIDGE_DATA') or cache_folder()}"
    try:
        r, found = locate.find_r(), installed(["mgcv", *_OPTIONAL])
        yield "ok", f"R {found['R']} at {r.rscript}"
        if found["transport"] == "rpy2":
            yield "ok", f"R is embedded by rpy2 {found['rpy2']}"
        elif not r.private:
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

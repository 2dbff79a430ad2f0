"""Forecast salmon runs in Python, with GAMs fitted by R's mgcv.

The names in `__all__` are the public API. Everything else in the package may change.
They load on first use, so importing `bridge` is quick and starts no R.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bridge.api.adopt import adopt
    from bridge.api.estimator import GAM
    from bridge.api.export_r import export_r
    from bridge.api.fit import Fit, fit, load_fit
    from bridge.api.forecast import forecast
    from bridge.api.inseason import inseason
    from bridge.api.inspect import inspect
    from bridge.api.issue import issue
    from bridge.api.search import search
    from bridge.api.verify import verify
    from bridge.api.versions import compare_r, setup
    from bridge.errors import BridgeError
    from bridge.papers import reproduce
    from bridge.runs.run import Run, load_run
    from bridge.tables.reader import read_table

__version__ = "0.3.0"
__all__ = [
    "GAM",
    "BridgeError",
    "Fit",
    "Run",
    "adopt",
    "compare_r",
    "export_r",
    "fit",
    "forecast",
    "inseason",
    "inspect",
    "issue",
    "load_fit",
    "load_run",
    "read_table",
    "reproduce",
    "search",
    "setup",
    "verify",
]

_HOMES = {
    "api.adopt": ("adopt",),
    "api.estimator": ("GAM",),
    "api.export_r": ("export_r",),
    "api.fit": ("Fit", "fit", "load_fit"),
    "api.forecast": ("forecast",),
    "api.inseason": ("inseason",),
    "api.inspect": ("inspect",),
    "api.issue": ("issue",),
    "api.search": ("search",),
    "api.verify": ("verify",),
    "api.versions": ("compare_r", "setup"),
    "errors": ("BridgeError",),
    "papers": ("reproduce",),
    "runs.run": ("Run", "load_run"),
    "tables.reader": ("read_table",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"bridge.{module}"), name)
    raise AttributeError(f"module 'bridge' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

"""Forecast salmon runs in Python, with GAMs fitted by R's mgcv.

The names in `__all__` are the public API. Everything else in the package may change.
They load on first use, so importing `bridge` is quick and starts no R.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bridge.data.tables import read_table
    from bridge.errors import BridgeError
    from bridge.study.api import forecast, inseason, search
    from bridge.study.export import export_r
    from bridge.study.fitting import Fit, fit
    from bridge.study.papers import reproduce
    from bridge.study.run import Run, load_run
    from bridge.study.verification import verify

__version__ = "0.1.0"
__all__ = [
    "BridgeError",
    "Fit",
    "Run",
    "export_r",
    "fit",
    "forecast",
    "inseason",
    "load_run",
    "read_table",
    "reproduce",
    "search",
    "verify",
]

_HOMES = {
    "data.tables": ("read_table",),
    "errors": ("BridgeError",),
    "study.api": ("forecast", "inseason", "search"),
    "study.export": ("export_r",),
    "study.fitting": ("Fit", "fit"),
    "study.papers": ("reproduce",),
    "study.run": ("Run", "load_run"),
    "study.verification": ("verify",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"bridge.{module}"), name)
    raise AttributeError(f"module 'bridge' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

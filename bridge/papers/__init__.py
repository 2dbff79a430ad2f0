"""Each source paper's published values, beside those that ordinary studies compute."""

from importlib import import_module

import pandas as pd

from bridge.errors import choose

_MODULES = {
    "queets": "queets",
    "oregon-coho": "oregon",
    "seak-pink": "pink",
    "multistock": "multistock",
    "inseason": "inseason",
}


def reproduce(name: str | None = None) -> pd.DataFrame:
    """Compare with one paper, or with all five.

    The columns are study, quantity, published, computed, status and note. The status is "match"
    if the two are equal at the printed digits, and otherwise "differs", with a note.

    Examples:
        >>> table = bridge.reproduce("seak-pink")  # It downloads the paper's data once.
        >>> sorted(set(table["status"]))
        ['differs', 'match']
    """
    names = list(_MODULES) if name is None else [choose(name, list(_MODULES), "a paper")]
    rows = [
        (one, *row) for one in names for row in import_module(f"{__name__}.{_MODULES[one]}").rows()
    ]
    columns = ["study", "quantity", "published", "computed", "status", "note"]
    return pd.DataFrame(rows, columns=columns, dtype=object)

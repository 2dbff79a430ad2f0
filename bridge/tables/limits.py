"""The largest tables that are read. Past these sizes the refusal comes before the work."""

from bridge.errors import BridgeError

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 20_000_000


def check_size(name: str, *, size: int = 0, rows: int = 0, columns: int = 0) -> None:
    """Refuse a file that is over any limit."""
    for found, limit, unit in (
        (size, MAX_BYTES, "bytes"),
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if found > limit:
            raise BridgeError(
                f"{name} holds {found:,} {unit}, and the limit is {limit:,}.\n"
                "Save only the rows and columns that the forecast needs."
            )

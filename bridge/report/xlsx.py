"""A run's tables as one workbook."""

import io
import math
from typing import Any

import pandas as pd
import xlsxwriter

from bridge.errors import BridgeError
from bridge.report.lookup import Contents

_SHEET_ROWS = 1_048_575


def workbook(run: Contents) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bg_color": "#F0F6FA", "bottom": 1})
        formats = {
            code: book.add_format({"num_format": code})
            for code in ("0", "#,##0", "#,##0.00", "0.0000")
        }
        for name, table in run.tables.items():
            if len(table) > _SHEET_ROWS:
                raise BridgeError(
                    f"The {name} table is too long for a workbook.\nLeave out --xlsx."
                )
            sheet = book.add_worksheet(name)
            for column, title in enumerate(table.columns):
                sheet.write_string(0, column, title, heading)
                _write_column(sheet, column, table[title], formats)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    return buffer.getvalue()


def _write_column(
    sheet: Any, column: int, values: "pd.Series[Any]", formats: dict[str, Any]
) -> None:
    """Each cell is written by its type, so that text such as =1+1 is never a formula."""
    style, width = None, 10
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        known = values.dropna().abs()
        typical, whole = known.median(), bool((known % 1 == 0).all())
        code = "#,##0" if typical >= 1000 else "#,##0.00" if typical >= 1 else "0.0000"
        style = formats["0" if whole and not known.max() > 9999 else code]
        width = 14 if typical >= 1e5 else 11
    for row, value in enumerate(values.tolist(), start=1):
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, int | float) and math.isfinite(value):
            sheet.write_number(row, column, value, style)
        elif not pd.isna(value):
            sheet.write_string(row, column, str(value))
            width = max(width, len(str(value)) + 1)
    sheet.set_column(column, column, min(max(width, len(str(values.name)) + 4), 60))

"""A run's tables and its report as one workbook."""

import io
import math
from collections.abc import Callable, Sequence
from functools import cache
from numbers import Real
from typing import Any

import pandas as pd
import xlsxwriter

from bridge.errors import BridgeError, Remedy
from bridge.report.blocks import Block, Bullets, Card, Heading, Paragraph, Table
from bridge.report.lookup import RunTables
from bridge.report.page import follow_up
from bridge.report.review.content import review

_SHEET_ROWS = 1_048_575
_SHEET_NAMES = {"history": "past_runs"}  # Excel keeps the name "History" for itself.
_REPORT_COLUMNS, _LINE_LETTERS = 7, 120


def workbook(run: RunTables) -> bytes:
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
                    f"The {name} table is too long for a workbook.\nLeave out {Remedy('xlsx', True)}."
                )
            sheet = book.add_worksheet(_SHEET_NAMES.get(name, name))
            for column, title in enumerate(table.columns):
                sheet.write_string(0, column, title, heading)
                _write_column(sheet, column, table[title], formats)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
        _write_report(book, [*review(run, each_stock=False), *follow_up(run)], heading)
    return buffer.getvalue()


def _write_report(book: Any, blocks: list[Block], heading: Any) -> None:
    """The last sheet, so that the tables keep their places, and the one that opens."""
    sheet, row = book.add_worksheet("report"), 0
    bold, wrapped = (
        book.add_format({"bold": True, "font_size": 13}),
        book.add_format({"text_wrap": True, "valign": "top"}),
    )
    sheet.activate()
    sheet.hide_gridlines(2)
    sheet.set_column(0, _REPORT_COLUMNS, 17)
    decimals = cache(lambda n: book.add_format({"num_format": f"#,##0.{'0' * n}".rstrip(".")}))
    for block in blocks:
        lines: Sequence[str] = ()
        match block:
            case Heading():
                sheet.write_string(row + 1, 0, block.text, bold)
                row += 2
            case Paragraph():
                lines = [block.whole]
            case Bullets():
                lines = block.items
            case Card():
                lines = [block.headline, *block.sentences]
            case Table():
                _write_table(sheet, row, block, heading, wrapped, decimals)
                row += len(block.frame) + 2
                lines = [block.key] if block.key else []
        for line in lines:
            sheet.merge_range(row, 0, row, _REPORT_COLUMNS - 1, "", wrapped)
            sheet.write_string(row, 0, line, wrapped)
            sheet.set_row(row, 15 * (1 + len(line) // _LINE_LETTERS))
            row += 1


def _write_table(
    sheet: Any, top: int, block: Table, heading: Any, wrapped: Any, decimals: Callable[[int], Any]
) -> None:
    """A number keeps all its digits, and shows as many as the page does."""
    shown = block.rows
    for column, name in enumerate(block.columns):
        sheet.write_string(top, column, block.titles[name], heading)
        for i, value in enumerate(block.frame[name].tolist()):
            text = shown[i][column]
            if block.numeric[column] and isinstance(value, Real) and math.isfinite(value):
                plain = name == "year" or "e" in text
                style = None if plain else decimals(len(text.partition(".")[2]))
                sheet.write_number(top + 1 + i, column, value, style)
            else:
                sheet.write_string(top + 1 + i, column, text, wrapped)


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

"""Numbers that people have marked: `17523 a/`, `~1200`, `<5`, `35%`, `2008/09` and `BY2008`."""

from __future__ import annotations

import re

# k and M are no footnotes, since they may mean thousands and millions.
_FOOTNOTE = (
    r"[*†‡§#^]+|[⁰¹²³⁴-⁹ᵃ-ᶻ]+|\s\d\d?/|[a-jpr](?:,[a-j])*/?|\[\w{1,2}\]|\([a-z]\)"
    r"|\(?(?:prelim|provis|est|approx|partial|incomplete|draft)[a-z]*\.?\)?"
)
_FOOTNOTES = re.compile(rf"(?:\s*(?:{_FOOTNOTE})){{1,3}}$", re.IGNORECASE)
_BEFORE = re.compile(r"(?:[~≈*<>≤≥]=?|ca?\.|approx\.?|about|est\.?)\s*", re.IGNORECASE)
_SEASON = re.compile(r"((?:18|19|20)\d\d)\s?[-/–]\s?(\d\d|\d{4})")
_NAMED_YEAR = re.compile(r"(?:[BRC]Y|X|Y|yr|year|brood)[ _.-]?((?:18|19|20)\d\d)", re.IGNORECASE)
_FOUR_DIGITS = re.compile("[0-9]{4}")
_DATE = re.compile(r"[0-9]+[-/][0-9]+[-/][0-9]")
_LONGEST = 40


def without_footnote(text: str) -> str:
    """A value, or a heading that ends in a number, without the marks after it."""
    if len(text) > _LONGEST:
        return text
    match = _FOOTNOTES.search(text)
    bare = text[: match.start()] if match else text
    return bare if bare[-1:].isdigit() or bare[-1:] in ("%", "+") else text


def unmarked(text: str) -> str:
    """The number in a marked cell, still as text. Any other cell comes back as it is."""
    if len(text) > _LONGEST:
        return text
    bare = without_footnote(text)
    if match := _NAMED_YEAR.fullmatch(bare):
        return match[1]
    if (match := _SEASON.fullmatch(bare)) and str(int(match[1]) + 1).endswith(match[2]):
        return match[1]
    if match := _BEFORE.match(bare):
        bare = bare[match.end() :]
    return bare.removesuffix("%").strip() or text


def year_in(cell: object) -> int | None:
    """The calendar year that a cell or a heading holds, if that is all that it holds."""
    if isinstance(cell, str) and cell.isascii() and cell.isdigit():
        cell = float(cell) if len(cell) == 4 else None
    elif isinstance(cell, str) and (not _FOUR_DIGITS.search(cell) or _DATE.match(cell)):
        return None
    elif isinstance(cell, str):
        cell = unmarked(cell).removesuffix(".0")
        cell = float(cell) if re.fullmatch(r"[0-9]{4}", cell) else None
    if isinstance(cell, int | float) and 1800 <= cell <= 2200 and cell % 1 == 0:
        return int(cell)
    return None

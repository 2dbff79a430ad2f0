"""The kinds of thing that a report is made of. The page, the terminal and the workbook render them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from bridge.report.lookup import cell
from bridge.report.scores import MEANINGS


@dataclass(frozen=True, eq=False)
class Block:
    brief: bool = field(default=False, kw_only=True)  # Whether the terminal shows it too.
    only_brief: bool = field(default=False, kw_only=True)  # Whether the terminal alone shows it.


@dataclass(frozen=True, eq=False)
class Heading(Block):
    text: str
    level: int = 2
    anchor: str = ""  # A heading with an anchor is listed at the top of the page.
    starts_page: bool = False


@dataclass(frozen=True, eq=False)
class Paragraph(Block):
    text: str
    aside: bool = False
    lead: str = ""  # Its opening words, in bold.
    is_tight: bool = False  # Whether the next paragraph follows with no space, as in To and From.
    is_equation: bool = False

    @property
    def whole(self) -> str:
        return f"{self.lead} {self.text}".strip()


@dataclass(frozen=True, eq=False)
class Bullets(Block):
    items: Sequence[str]
    caution: bool = False


@dataclass(frozen=True, eq=False)
class Table(Block):
    frame: pd.DataFrame
    titles: Mapping[str, str]  # Each column to show, if it holds anything, and its heading.
    links: Sequence[str] = ()  # For each row, the anchor that its first cell leads to.
    digits: int = 4
    figures: Sequence[str] = ()  # The columns whose text is numbers, already rounded.
    caption: str = field(kw_only=True)

    @cached_property
    def columns(self) -> list[str]:
        return [
            name for name in self.titles if name in self.frame and self.frame[name].notna().any()
        ]

    @property
    def under(self) -> list[str]:
        """Small print below each row, from the column `under`. The terminal leaves it out."""
        return list(self.frame.get("under", [""] * len(self.frame)))

    @property
    def key(self) -> str:
        """What its scores mean."""
        return " ".join(MEANINGS[name] for name in self.columns if name in MEANINGS)

    @property
    def headings(self) -> list[str]:
        return [self.titles[name] for name in self.columns]

    @property
    def numeric(self) -> list[bool]:
        return [
            name in self.figures or pd.api.types.is_numeric_dtype(self.frame[name])
            for name in self.columns
        ]

    @property
    def rows(self) -> list[list[str]]:
        columns = [[cell(name, v, self.digits) for v in self.frame[name]] for name in self.columns]
        return [list(row) for row in zip(*columns, strict=True)]


@dataclass(frozen=True, eq=False)
class Figure(Block):
    """A figure of `figures/catalog.py`. It is left out if the run lacks what it would show."""

    name: str
    caption: str
    stock: str | None = None


@dataclass(frozen=True, eq=False)
class Card(Block):
    """A forecast, as the first thing that a reader sees."""

    subject: str
    value: str
    units: str
    interval: str = ""
    category: str = ""
    sentences: Sequence[str] = ()

    @property
    def headline(self) -> str:
        category = f', in the "{self.category}" range' if self.category else ""
        interval = f" ({self.interval.replace(':', '')})" if self.interval else ""
        return f"{self.subject}: {self.value} {self.units}{category}{interval}."


@dataclass(frozen=True, eq=False)
class Details(Block):
    """A part that the page folds away."""

    title: str
    anchor: str
    blocks: Sequence[Block]

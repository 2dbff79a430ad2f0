"""Turn a table whose years run across the columns into one with the years down a column."""

import pandas as pd

from bridge.errors import BridgeError, Remedy, listing
from bridge.stocks import names
from bridge.stocks.ages import looks_like_age
from bridge.stocks.shape.draft import Draft
from bridge.tables import columns as cols
from bridge.tables.cells import Cell, to_text, type_columns
from bridge.tables.dates import looks_like_day
from bridge.tables.marks import unmarked, year_in

_FEWEST_YEARS = 5
DAY_WORDS = r"date|day|doy|julian|jdate|jday|yday|week|wk|statweek|month"


def _year_of(heading: str) -> int | None:
    """A heading may have a word beside its year, as `count_2013` does."""
    found = [year for word in names.words(heading).split() if (year := year_in(word))]
    return year_in(heading) or (found[0] if len(found) == 1 else None)


def year_columns(frame: pd.DataFrame) -> dict[str, int]:
    """The columns that are each a year, or none if the years do not run across."""
    years = {name: year for name in frame.columns if (year := _year_of(name))}
    is_across = len(set(years.values())) >= max(_FEWEST_YEARS, frame.shape[1] / 3)
    return years if is_across else {}


def turn(draft: Draft, count: str | None = None) -> None:
    """`count` names the values of a table of daily counts."""
    frame, said = draft.frame, draft.said
    years = year_columns(frame)
    if not years or _has_years_down(draft, years):
        return
    if len(set(years.values())) < len(years):
        twice = [name for name, year in years.items() if list(years.values()).count(year) > 1]
        raise BridgeError(
            f"{draft.source}: the years run across, and {listing(twice[:4])} repeat a year.\n"
            f"Leave out all but one column for each year with {Remedy('ignore')}."
        )
    others = [name for name in frame.columns if name not in years]
    days = [name for name in others if _holds_days(frame, name)]
    labels = [name for name in others if name in days or _is_label(draft, name)]
    if passed := [name for name in others if name not in labels]:
        draft.warn(f"the years run across, so {listing(passed)}, being no year, is left out.")
    given = {cols.match_column(labels, name) for name in (said.stock, *said.age) if name}
    keys = [n for n in labels if days or n in given or names.says(n, names.STOCK)]
    variable = max(
        (n for n in labels if n not in keys), key=lambda n: frame[n].nunique(), default=None
    )
    keys = [name for name in labels if name != variable]
    time = said.year or (variable if variable and names.says(variable, names.YEAR) else "year")
    value = (count or said.target or "count") if days else (said.target or "returns")
    variables = _variable_names(draft, variable, keys) if variable else [value] * len(frame)
    columns, marked = _long_columns(frame, years, keys, variables, time, by_row=not variable)
    for name, cells in marked.items():
        draft.warn(f"in {name}, {cells[0]!r} is read as {unmarked(cells[0])}.")
    if days:
        columns = columns[columns[value].notna()].reset_index(drop=True)
        draft.days = days[-1]
    draft.frame = cols.remember_rows(columns, draft.source, columns[time].tolist())
    draft.frame.attrs["turned"] = True
    draft.mention("the years run across the columns, so the table is turned.")


def _has_years_down(draft: Draft, across: dict[str, int]) -> bool:
    """Columns such as flow_2001 may be covariates of an ordinary table."""
    return any(
        all(map(year_in, draft.frame[name].dropna().tolist())) and draft.frame[name].nunique() > 2
        for name in names.saying(draft.frame.columns, names.YEAR)
        if name not in across
    )


def _holds_days(frame: pd.DataFrame, name: str) -> bool:
    cells = [str(cell) for cell in frame[name].dropna().head(20)]
    if len(frame) < 5 or not cells:
        return False
    return names.says(name, DAY_WORDS) or all(map(looks_like_day, cells))


def _is_label(draft: Draft, name: str) -> bool:
    is_first = name == draft.frame.columns[0]
    return (
        is_first or not draft.holds_numbers(name) or names.says(name, f"{names.AGE}|{names.STOCK}")
    )


def _variable_names(draft: Draft, variable: str, keys: list[str]) -> list[str]:
    """What each row holds, which becomes the name of a column."""
    found = cols.labels(draft.frame, variable)
    cols.refuse(
        draft.frame,
        draft.frame.duplicated([*keys, variable], keep=False).to_numpy(),
        f"the years run across, and the same {variable} is repeated.\nGive each row its own name.",
    )
    if names.says(variable, names.AGE):
        return [f"age {one}" if one[0].isdigit() and looks_like_age(one) else one for one in found]
    return found


def _long_columns(
    frame: pd.DataFrame,
    years: dict[str, int],
    keys: list[str],
    variables: list[str],
    time: str,
    by_row: bool,
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """A row for each year and set of keys, and the cells whose marks were taken off."""

    def cell(value: object) -> Cell:
        if isinstance(value, str):
            return value
        return float(value) if isinstance(value, int | float) and not pd.isna(value) else ""

    labels = [["" if pd.isna(v) else to_text(cell(v) or str(v)) for v in frame[k]] for k in keys]
    records: dict[tuple[int, object], dict[str, Cell]] = {}
    for heading, year in sorted(years.items(), key=lambda item: item[1]):
        for at, value in enumerate(frame[heading].tolist()):
            own = tuple(column[at] for column in labels)
            start: dict[str, Cell] = {time: float(year), **dict(zip(keys, own, strict=True))}
            records.setdefault((year, at if by_row else own), start)[variables[at]] = cell(value)
    order = dict.fromkeys([time, *keys, *variables])
    cells = {name: [record.get(name, "") for record in records.values()] for name in order}
    typed, marked = type_columns(cells, None, None, keys)
    return typed, {name: [str(one) for one in found.values()] for name, found in marked.items()}

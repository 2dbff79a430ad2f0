"""Compare a computed value with a printed one."""

import csv
import re
from typing import NamedTuple

from bridge.resources import STUDIES
from bridge.runs.run import Run
from bridge.study.opening import Settings, TableOrStudy, open_study
from bridge.study.runner import run_study

_UNEXPLAINED = "No cause is known. Run `salmon-bridge doctor`: a version may differ."


class Row(NamedTuple):
    quantity: str
    published: float | str | None
    computed: float | str
    status: str
    note: str


def compare(
    quantity: str, printed: str, computed: float | str, if_differs: str = _UNEXPLAINED
) -> Row:
    """`printed` is text, so that its last digit is known. It is "" where nothing was printed."""
    published: float | str | None = printed or None
    same = printed == computed
    if re.fullmatch(r"-?[\d.]+", printed) and not isinstance(computed, str):
        published, computed = float(printed), float(computed)
        same = abs(computed - published) <= 0.5000001 * 10 ** -len(printed.partition(".")[2])
    return Row(
        quantity, published, computed, "match" if same else "differs", "" if same else if_differs
    )


def printed_table(file: str) -> list[dict[str, str]]:
    with (STUDIES / file).open(encoding="utf-8") as opened:
        return list(csv.DictReader(opened))


def run(source: TableOrStudy, settings: Settings | None = None) -> Run:
    return run_study(*open_study(source, settings))

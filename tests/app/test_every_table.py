"""Every table that we have goes through the app: to a Word report, or to a message with a way on."""

import numpy as np
import pytest

import bridge
from tests.app.tab import words
from tests.support import ROOT, SHARED, invoke

KINDS = (".csv", ".xlsx", ".xls", ".ods", ".txt", ".tsv")
OURS = [*ROOT.glob("data/*/*.csv"), *ROOT.glob("docs/examples/*.csv")]
SHARED_TABLES = [
    path
    for path in (*SHARED.glob("cases/**/*"), *SHARED.glob("data/coast/*/returns.csv"))
    if path.suffix in KINDS and path.name != "CASES.tsv"
]


def cases():
    seen = set()
    for path in sorted([*OURS, *SHARED_TABLES]):
        if (content := path.read_bytes()) not in seen:
            seen.add(content)
            marks = [pytest.mark.shared] if path in SHARED_TABLES else []
            yield pytest.param(path, id=f"{path.parent.name}/{path.name}", marks=marks)


@pytest.fixture(autouse=True)
def no_reuse():
    """The command may reuse the app's fits, which it does only for the same data and settings."""


def answered(tab):
    """Press each question's first answer, until there is none. Each must lead somewhere new."""
    asked = set()
    while tab.space.question and tab.space.question.answers:
        assert str(tab.space.question) not in asked
        asked.add(str(tab.space.question))
        tab.click(next(one for one in tab.buttons() if one.get("data-act") == "answer"))
    return tab


@pytest.mark.sweep
@pytest.mark.parametrize("path", list(cases()))
def test_a_table(path, tab, tmp_path):
    answered(tab.drop(path))
    if tab.space.study:
        tab.act(
            "set",
            "every_day",
            "false" if tab.space.inspection and tab.space.inspection._days else "",
        )
        tab.act("run").wait()
    source = tab.study_file() if tab.space.study else path
    done = invoke("forecast", source, "--no-report", "--out", tmp_path / "run")
    if tab.space.run is None:
        (said, *_) = [words(one) for one in tab.find(".//*[@role='alert']")]
        assert done.returncode == 2 and "--" not in said, said
        return
    assert done.returncode == 0, done.stderr
    theirs, ours = bridge.load_run(tmp_path / "run").forecast, tab.space.run.forecast
    np.testing.assert_array_equal(
        ours[["point", "lower", "upper"]], theirs[["point", "lower", "upper"]]
    )
    first = theirs.query("selected and stock == @tab.space.stock")["point"]
    assert not len(first) or tab.forecast[1] == pytest.approx(first.item(), rel=1e-3, abs=0.5)
    assert "We forecast" in tab.word_report()

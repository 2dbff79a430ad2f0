"""Each public name has an example in its docstring, and the example prints what it shows."""

import doctest
import inspect
import shutil

import pytest

import bridge
from tests.support import ROOT

NEEDS = {
    "GAM": pytest.mark.r,
    "adopt": pytest.mark.r,
    "compare_r": pytest.mark.private_r,
    "fit": pytest.mark.r,
    "load_fit": pytest.mark.r,
    "reproduce": pytest.mark.shared,
    "search": pytest.mark.r,
    "setup": pytest.mark.private_r,
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=NEEDS.get(name, ())) for name in bridge.__all__]
)
def test_example(name, tmp_path, monkeypatch):
    for file in (*ROOT.glob("data/*/*.csv"), *ROOT.glob("docs/examples/*")):
        shutil.copy(file, tmp_path)
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(bridge, name))
    example = doctest.DocTestParser().get_doctest(text, {"bridge": bridge}, name, None, 0)
    assert any(step.want for step in example.examples), f"{name} shows no result."
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not outcome.failed, "".join(report)

"""Imports run one way."""

import ast
from collections import Counter

from tests.support import ROOT, quick_tests

LAYERS = [
    *(
        "options",
        "tables",
        "formula",
        "stocks",
        "ocean",
        "r",
        "engines",
        "core",
        "models",
        "evaluation",
    ),
    *(
        "management",
        "procedures",
        "catalog",
        "report",
        "runs",
        "study",
        "api",
        "papers",
        "app",
        "cli",
    ),
]


def _imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_no_layer_imports_a_later_one():
    wrong = [
        (path.name, parts)
        for i, layer in enumerate(LAYERS)
        for path in (ROOT / "bridge" / layer).rglob("*.py")
        for parts in _imports(path)
        if (parts[0] == "bridge" and set(parts[1:2]) & set(LAYERS[i + 1 :]))
        or (parts[0] in ("rpy2", "subprocess") and layer != "r")
    ]
    assert wrong == []


def test_every_folder_is_a_layer():
    folders = {path.parent.name for path in (ROOT / "bridge").glob("*/__init__.py")}
    assert folders == set(LAYERS)


def test_the_app_imports_only_the_api_and_what_renders_reports():
    allowed = {"api", "app", "report", "errors", "progress"}
    wrong = [
        (path.name, parts)
        for path in (ROOT / "bridge" / "app").rglob("*.py")
        for parts in _imports(path)
        if parts[0] == "bridge" and len(parts) > 1 and parts[1] not in allowed
        if parts[1:3] != ["options", "faces"]
    ]
    assert wrong == []


def test_a_class_name_is_used_once():
    names = Counter(
        node.name
        for path in (ROOT / "bridge").rglob("*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_no_folder_has_more_than_sixteen_source_files():
    sources = [*(ROOT / "bridge").rglob("*.py"), *(ROOT / "r_scripts").rglob("*.R")]
    counts = Counter(path.parent for path in sources if path.name != "__init__.py")
    assert [folder for folder, count in counts.items() if count > 16] == []


def test_the_quick_tests_exist_and_touch_every_layer():
    listed = [name.partition("::") for name in quick_tests()]
    for file, _, test in listed:
        assert (ROOT / file).is_dir() or f"def {test}" in (ROOT / file).read_text("utf-8"), file
    folders = {file.split("/")[1] for file, _, _ in listed}
    assert set(LAYERS) - folders == {"options", "core"}  # test_options.py, and every model's test.

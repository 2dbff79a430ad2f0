"""Imports run one way."""

import ast

from tests.support import ROOT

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
    *("procedures", "catalog", "report", "runs", "study", "api", "papers", "app", "cli"),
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

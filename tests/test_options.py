"""Each option is declared once, and each face words a remedy in its own way."""

import ast
import inspect
import re
import shlex
import tomllib

import pytest
import typer

import bridge
from bridge.cli import app
from bridge.errors import Remedy
from bridge.options import faces, registry
from tests.support import COUNTS, ROOT, SHARED, creek, invoke

COMMANDS = typer.main.get_command(app).commands
LIBRARY = [path for path in (ROOT / "bridge").rglob("*.py") if "cli" not in path.parts[-2:]]


def flags_of(command):
    return {flag for one in COMMANDS[command].params for flag in (*one.opts, *one.secondary_opts)}


def nodes():
    for path in LIBRARY:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            yield path, node


@pytest.mark.shared
def test_every_released_flag_is_still_there():
    for line in (SHARED / "released/851181d/flags.tsv").read_text().splitlines()[1:]:
        command, _, flags = line.partition("\t")
        assert set(flags.split()) <= flags_of(command), command


def test_no_library_string_spells_a_flag():
    """A whole command line may be quoted, since it is the same from every face."""
    ours = set().union(*map(flags_of, COMMANDS)) - {"--version"}
    spelt = [
        (path.name, node.value)
        for path, node in nodes()
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if path.name != "head_start.py"  # It reads the command line, and says nothing.
        if ours & set(re.findall(r"--[a-z-]+", re.sub(r"salmon-bridge [^`\n]*", "", node.value)))
    ]
    assert spelt == []


def test_every_remedy_names_a_real_option():
    flags = set().union(*map(flags_of, COMMANDS))
    named = {
        node.args[0].value
        for _, node in nodes()
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Remedy"
        if isinstance(node.args[0], ast.Constant)
    }
    assert len(named) > 20
    unknown = {name for name in named if f"--{faces.flag_of(name)}" not in flags}
    assert unknown - set(registry.KEYS) == set()


def test_a_declaration_gives_the_flag_the_argument_and_the_help():
    shown = " ".join(invoke("forecast", "--help").stdout.split())
    assert shown.index("Examples") < shown.index("--model SPEC") < shown.index("--time")
    for option in registry.chosen("covariates", "species", "hindcast_from", "r"):
        assert f"{option.about.group}:" in shown and option.about.help in shown
        assert f"--{option.flag}" in flags_of("forecast")
        assert option.name in inspect.signature(bridge.forecast).parameters
        assert option.about.help in bridge.forecast.__doc__


@pytest.mark.parametrize("name", ["smolts", 'say "when"', "a`b=1`", "été \\ {x}"])
def test_each_face_words_a_remedy_in_its_own_way(name):
    message = f"Add {Remedy('covariates', [name])} now."
    assert Remedy.all_in(message) == [Remedy("covariates", [name])]
    in_study = faces.worded(message, faces.for_study)
    assert tomllib.loads(in_study[4:].removesuffix(" under [data] now.")) == {"covariates": [name]}
    assert faces.worded(message, faces.for_app) == f"Add “Known before the run: {name}” now."
    if '"' not in name:
        typed = faces.worded(message, faces.for_command(["--covariate"]))
        assert shlex.split(typed) == ["Add", "--covariate", name, "now."]


def test_a_command_that_lacks_the_flag_names_the_key():
    message = f"Add {Remedy('keep_zeros', True)}."
    assert faces.worded(message, faces.for_command([])) == (
        "Add keep_zeros = true under [data] in a study file."
    )
    assert faces.worded(message, faces.for_r) == "Add `keep_zeros = TRUE`."


def test_the_same_note_on_each_face(tmp_path):
    table = creek()[["year", "adults"]].fillna(0)
    table.to_csv(path := tmp_path / "t.csv", index=False)
    assert "add --keep-zeros." in invoke("inspect", path).stdout
    run = bridge.forecast(path, models="last_year")
    assert "add `keep_zeros=True`." in run.tables["notes"]["note"].iloc[0]
    assert bridge.forecast(path, models="last_year", keep_zeros=True).forecast["year"][0] == 2025
    run.save(tmp_path / "run")
    assert "add keep_zeros = true under [data]." in (tmp_path / "run/report.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize("typed", ["450,000", "450 000", "4.5e5", "450000"])
def test_a_preseason_number_may_be_typed_as_people_do(typed, tmp_path):
    line = ["--model", "preseason", "--through", "07-05", "--no-every-day", "--no-report"]
    done = invoke("inseason", COUNTS, *line, "--preseason", typed, "--out", tmp_path)
    assert "2025: 450,000 fish" in done.stdout


def test_an_option_that_is_misspelt_or_malformed_is_refused():
    done = invoke("inseason", COUNTS, "--preseason", "45,00")
    assert done.returncode == 2 and "'45,00' is not a number" in done.stderr
    with pytest.raises(bridge.BridgeError, match="Did you mean 'covariates'"):
        bridge.forecast(creek(), covariate="sst")

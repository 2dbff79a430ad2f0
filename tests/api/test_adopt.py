"""Scripts that run from top to bottom are adopted as they are, and hindcast as plain R would."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bridge
from bridge.errors import Question
from tests.stocks.shape.made_up import brood_table, grid, write
from tests.support import creek, exported, invoke, notes, plain_r, same

pytestmark = pytest.mark.r

YEARS = range(2020, 2025)
# Each script's data file, and the formulas of its fits that become models.
SCRIPTS = {
    "base.R": ("creek.csv", ["log(adults) ~ log(smolts/1000) + s(sst, k = 4)"]),
    "tidy.R": ("creek.csv", ["log(adults_lag1)"]),
    "excel.R": ("creek.xlsx", ["adults ~ sst + I(sst^2) + offset(log(smolts))"]),
    "by_aic.R": (
        "creek.csv",
        ["s(sst, k = 3)", "s(sst, k = 4)", "s(npgo, k = 3)", "s(npgo, k = 4)"],
    ),
    "mixed.R": ("creek.txt", ["log(adults) ~ log(smolts) + s(sst, k = 4)"]),
    "averaged.R": ("creek.csv", ["log(adults/smolts) ~ 1", "log(adults/smolts) ~ npgo"]),
    "booted.R": ("creek.rds", []),
    "totals_only.R": ("creek-eu.csv", ["log(adults) ~ log(adults_lag1) + year"]),
}


def _project(folder, year=2024):
    """The folder as it stood before the run of `year`."""
    table = creek().query("year <= @year").copy()
    table.loc[table["year"] == year, "adults"] = None
    (folder / "lib").mkdir(parents=True)
    table.to_csv(folder / "creek.csv", index=False)
    table.to_csv(folder / "creek.txt", index=False, sep=" ", na_rep="NA")
    table[:-1].to_csv(folder / "creek-eu.csv", index=False, sep=";", decimal=",")
    book = write(folder / "creek.xlsx", [["Test Creek coho"], [], *grid(table)])
    sheets = openpyxl.load_workbook(book)
    sheets.active.title = "Runs"
    sheets.save(book)
    pd.DataFrame({"year": range(1990, 2025), "pdo": np.sin(np.arange(35)).round(2)}).to_csv(
        folder / "lib/pdo.csv", index=False
    )
    (folder / "lib/settings.R").write_text(
        f'rm(list = ls())\nthis_year <- {year}\nruns_file <- "creek.csv"\n'
    )
    for script in Path(__file__).with_name("scripts").iterdir():
        shutil.copy(script, folder)
    return folder


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """Each script's forecasts by a plain R loop over cut folders, with its paths and year edited."""
    root = tmp_path_factory.mktemp("plain")
    for year in YEARS:
        _project(root / str(year), year)
    found = plain_r(
        """for (script in list.files("2024", "[.]R$")) out(script, sapply(2020:2024, function(year) {
          old <- setwd(as.character(year)); on.exit(setwd(old))
          saveRDS(read.csv("creek.csv"), "creek.rds")
          code <- grep("^(setwd|q|rm)[(]", readLines(script), value = TRUE, invert = TRUE)
          code <- sub('"[CD~]:?[/\\\\].*[/\\\\]', '"', sub("<- 2024", paste("<-", year), code))
          code <- sub('^source.*', 'eval(parse("lib/settings.R")[-1])', code)
          own <- new.env(); eval(parse(text = code), own)
          unlist(own$forecast)[[if (script == "mixed.R") 2 else 1]]
        }))""",
        root,
    )
    return found, root / "2024/creek.rds"


def _contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def _hindcast(study, models=None, first=2020):
    return bridge.forecast(study, models=models, hindcast_from=first)


def _points(run, model="script"):
    return np.concatenate([t["point"][t["model"] == model] for t in (run.validation, run.forecast)])


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_is_adopted_unedited(script, plain, tmp_path):
    data, formulas = SCRIPTS[script]
    folder = _project(tmp_path / "own")
    shutil.copy(plain[1], folder)
    before = _contents(folder)
    options = ["--year-variable", "this_year"] if script == "averaged.R" else []
    done = invoke(
        "adopt", folder / script, "--data", folder / data, "--time", "year", "--target", "adults",
        "--out", tmp_path / "adopted", *options,
    )  # fmt: skip
    assert done.returncode == 0, done.stderr
    study = tmp_path / "adopted/study.toml"
    models = tomllib.loads(study.read_text())["models"]
    recorded = [model["formula"] for model in models.values() if "formula" in model]
    assert len(recorded) == len(formulas), done.stdout
    assert all(part in whole for part, whole in zip(formulas, recorded, strict=True))
    assert models["script"].get("level") == {"tidy.R": 0.9, "mixed.R": 0.9, "booted.R": 0.8}.get(
        script
    )
    run = _hindcast(study)
    same(_points(run), plain[0][script], 1e-8)
    assert (run.forecast["status"] == "ok").all()
    if script in ("excel.R", "tidy.R", "mixed.R", "totals_only.R"):  # Their one fit is all they do.
        same(_points(run, "fit"), plain[0][script], 1e-7)
    assert _contents(folder) == before
    if script in ("averaged.R", "excel.R"):
        run.save(tmp_path / "run", report=False)
        shutil.rmtree(folder)
        assert bridge.verify(tmp_path / "run").ok
        both, left_out = exported(bridge.load_run(tmp_path / "run"), tmp_path / "r")
        same(both["point_r"], both["point"].to_numpy(), 1e-8)
        assert not left_out


def _adopt(tmp_path, code, table=None, **options):
    folder = tmp_path / "own"
    folder.mkdir(exist_ok=True)
    (creek() if table is None else table).to_csv(folder / "creek.csv", index=False)
    (folder / "s.R").write_text(code.replace("OWN", str(folder)) + "\n")
    if table is None or "adults" in table:
        options |= {"time": "year", "target": "adults"}
    return bridge.adopt(folder / "s.R", folder / "creek.csv", out=tmp_path / "adopted", **options)


READ = 'd <- read.csv("creek.csv")\n'
MEAN = "forecast <- mean(d$adults, na.rm = TRUE)\n"


def _means():
    return creek()["adults"].astype(float).expanding().mean().shift()[20:].to_numpy()


def test_absolute_paths_reach_neither_the_later_years_nor_the_users_files(tmp_path):
    (tmp_path / "own").mkdir()
    for name in ("log.txt", "old.csv", "gone.csv"):
        (tmp_path / "own" / name).write_text("kept\n")
    code = f"""setwd("OWN"); d <- read.csv("OWN/creek.csv"); {MEAN}
    write.csv(d[1:3, ], "OWN/creek.csv"); cat("more", file = "OWN/log.txt", append = TRUE)
    stopifnot(identical(suppressWarnings(readLines("log.txt")), c("kept", "more")))
    file.remove("OWN/old.csv"); unlink("OWN/gone.csv"); stopifnot(!file.exists("old.csv"))
    dir.create("OWN/out"); save(d, file = "OWN/out/d.RData"); file.copy("log.txt", "OWN/../log2.txt")
    pdf("OWN/plot.pdf"); plot(1); dev.off(); sink("OWN/said.txt"); file.create("OWN/new"); save.image()"""
    found = _adopt(tmp_path, code)
    same(_points(_hindcast(found.study)), _means(), 1e-12)
    names = {"log.txt", "old.csv", "gone.csv", "creek.csv", "s.R"}
    assert {path.name for path in (tmp_path / "own").iterdir()} == names
    assert (tmp_path / "own/log.txt").read_text() == "kept\n" and not (
        tmp_path / "log2.txt"
    ).exists()
    assert len(pd.read_csv(tmp_path / "own/creek.csv")) == 25


TYPED = f"c({', '.join(map(str, creek()['adults'].dropna()))})"


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (f"{READ}x <- 1\nlog(d$regime)", "s.R: R stopped: line 3: non-numeric argument"),
        (f"d <- read.csv('copy.csv')\n{MEAN}", "never reads creek.csv. It reads .*copy.csv"),
        (f"{READ}forecast <- 'soon'", "its result, forecast, is a character, and not a number"),
        (f"{READ}forecast <- d$adults", "25 rows for 1 to forecast"),
        (f"{READ}forecast <- 1500", "stays the same when every number in creek.csv is changed"),
        (f"{READ}forecast <- mean({TYPED}) + tail(d$sst, 1)", "they are in its own text"),
        (
            f"{READ}seen <- as.numeric(system('cut -d, -f6 OWN/creek.csv', TRUE)[-1]) / 1000\n{MEAN}",
            "they are in seen",
        ),
        (
            f"{READ}fit <- lm(adults ~ smolts, d)\nforecast <- predict(fit, data.frame(smolts = {creek()['smolts'][24]}))",
            "s.R, line 3: smolts is typed in",
        ),
    ],
    ids=lambda text: text[-20:],
)
def test_a_script_that_cannot_be_hindcast_honestly_is_refused(code, message, tmp_path):
    (tmp_path / "own").mkdir()
    creek().to_csv(tmp_path / "own/copy.csv", index=False)
    with pytest.raises(bridge.BridgeError, match=message):
        _adopt(tmp_path, code, result="forecast")
    assert not (tmp_path / "adopted").exists()


def test_a_second_copy_of_the_runs_is_cut_too_and_cannot_be_called_timeless(tmp_path):
    code = f"{READ}d$adults <- read.csv('copy.csv')$adults[seq_len(nrow(d))] + 0 * d$sst\nforecast <- tail(d$sst, 1) + mean(d$adults, na.rm = TRUE)"
    (tmp_path / "own").mkdir()
    creek()[["year", "adults"]].to_csv(tmp_path / "own/copy.csv", index=False)
    found = _adopt(tmp_path, code, result="forecast", cut=[tmp_path / "own/copy.csv"])
    same(_points(_hindcast(found.study)), _means() + creek()["sst"][20:], 1e-12)
    found.study.write_text(found.study.read_text().replace("\ncut =", "\n# cut ="))
    same(_points(_hindcast(found.study)), _means() + creek()["sst"][20:], 1e-12)
    found.study.write_text(found.study.read_text().replace("# cut =", 'timeless = "copy.csv" #'))
    with pytest.raises(bridge.BridgeError, match="still sees the runs .* copy.csv has them too"):
        _hindcast(found.study)


def test_several_likely_results_are_offered_and_none_is_chosen(tmp_path):
    found = _adopt(tmp_path, f"{READ}a <- mean(d$adults, na.rm = TRUE); b <- 0.9 * a; n <- 24")
    assert found.result is None and '`result="a"`' in str(found) and '"n"' not in str(found)
    with pytest.raises(bridge.BridgeError, match="the option result is missing"):
        _hindcast(found.study)
    found.study.write_text(found.study.read_text().replace('# result = "a"', 'result = "a"'))
    same(_points(_hindcast(found.study)), _means(), 1e-12)


def test_a_script_that_forecasts_the_files_last_run_is_asked_about(tmp_path):
    code, table = f"{READ}forecast <- mean(head(d$adults, -1))", creek()[:-1]
    with pytest.raises(Question, match="`year=2023`"):
        _adopt(tmp_path, code, table)
    run = _hindcast(_adopt(tmp_path, code, table, year=2023).study)
    same(_points(run), _means()[:-1], 1e-12)
    both, _ = exported(run, tmp_path / "r")
    same(both["point_r"], both["point"].to_numpy(), 1e-8)


def test_a_brood_tables_staircase_moves_back(tmp_path):
    table = brood_table()
    table["total"] = table[["age3", "age4", "age5"]].sum(axis=1)
    code = f"""{READ}last <- function(x) tail(na.omit(x), 1)
    stopifnot(all(is.na(tail(d$age5, 2))), all(tail(d$total, 2) <= rowSums(tail(d[3:5], 2), na.rm = TRUE), na.rm = TRUE))
    forecast <- last(d$age3) + last(d$age4) + last(d$age5)"""
    run = _hindcast(_adopt(tmp_path, code, table).study)
    same(_points(run), _points(run, "last_year"), 1e-12)
    assert "Not validated" not in notes(run)

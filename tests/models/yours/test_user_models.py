"""Saved R models and scripts, in and out."""

import re

import pandas as pd
import pytest

import bridge
from tests.support import HINDCAST, QUEETS, coho, exported, plain_r, same

pytestmark = pytest.mark.r

GAM = "log(adults) ~ smolts + s(UpwellAMJ, k = 4)"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    expected = plain_r(
        f"""library(mgcv); old <- d[d$brood_year <= 1996, ]; f <- {GAM}
        smooth <- gam(f, data = old, method = "REML"); saveRDS(smooth, "gam.rds"); saveRDS(d, "table.rds")
        line <- lm(log(adults) ~ smolts, old, weights = spawners); counts <- glm(adults ~ log(smolts), quasipoisson, old)
        save(line, counts, file = "two.RData"); past <- d[1:23, ]
        out("frozen", exp(predict(smooth, d[19:24, ])))
        out("refit", c(exp(predict(update(smooth, data = past), d[24, ])), exp(predict(update(line, data = past), d[24, ])),
          predict(update(counts, data = past), d[24, ], type = "response")))""",
        folder,
        d=pd.read_csv(QUEETS),
    )
    return folder, expected


def test_a_saved_model_is_refitted_from_its_own_call(queets, saved, tmp_path):
    folder, expected = saved
    models = {"gam": {"type": "saved", "file": folder / "gam.rds"}}
    models |= {
        name: {"type": "saved", "file": folder / "two.RData", "object": name}
        for name in ("line", "counts")
    }
    run = coho(queets, models, hindcast_from=2001)
    same(run.forecast["point"], expected["refit"], 1e-10)
    same(exported(run, tmp_path)[0]["point_r"], expected["refit"], 1e-10)
    assert run.record["models"][0]["method"] == "REML"


def test_a_frozen_model_is_not_scored_on_its_training_years(queets, saved, tmp_path):
    folder, expected = saved
    run = coho(
        queets, {"m": {"type": "saved", "file": folder / "gam.rds", "refit": False}}, settings={}
    )
    for _, rows in run.validation.groupby("scheme"):
        assert rows.query("status == 'ok'")["year"].tolist() == list(range(1997, 2002))
        same(rows["point"].dropna(), expected["frozen"][:5], 1e-10)
    same(exported(run, tmp_path)[0]["point_r"], expected["frozen"][5:], 1e-10)


def test_fits_are_saved_for_plain_r(queets, tmp_path):
    models = {"a gam": GAM, "back": {"formula": "log(adults) ~ s(smolts, 3)", "engine": "gam"}}
    run = coho(
        queets, models, hindcast_from=2001, settings={**HINDCAST, "forecast": {"save_fits": True}}
    )
    run.save(tmp_path / "run", report=False)
    found = plain_r(
        """library(mgcv); pdf(NULL); fit <- readRDS("run/fits/a_gam.rds"); plot(fit); out("r2", summary(fit)$r.sq)
        loadNamespace("gam"); fit <- readRDS("run/fits/back.rds"); plot(fit); out("deviance", summary(fit)$deviance)""",
        tmp_path,
    )
    same(run.tables["diagnostics"]["adjusted_r2"][0], found["r2"], 1e-12)
    same(run.tables["diagnostics"]["deviance"][1], found["deviance"], 1e-12)


def _script(tmp_path, text, name="m.R"):
    (tmp_path / name).write_text(text + "\n")
    return {"type": "script", "file": tmp_path / name, "function": "f"}


def test_scripts_are_validated_and_ensembled(queets, tmp_path):
    models = {
        "formula": GAM,
        "model": _script(
            tmp_path, f"library(mgcv)\nf <- function(train, new) gam({GAM}, data = train)"
        ),
        "table": _script(
            tmp_path,
            "library(gam)\nf <- function(a, b) { stopifnot(is.na(b$adults)); data.frame(point = max(a$brood_year)) }",
            "t.R",
        ),
        "bounds": _script(
            tmp_path,
            "f <- function(train, new) data.frame(point = 9, lower = 4, upper = 12)",
            "b.R",
        ),
        "both": {"type": "ensemble", "members": ["model", "table"]},
    }
    run = coho(queets, models, hindcast_from=2000)
    points = run.validation.pivot(index="year", columns="model", values="point")
    same(points["model"], points["formula"].to_numpy(), 1e-12)
    assert points["table"].tolist() == [1999, 2000]
    same(points["both"], points[["model", "table"]].mean(axis=1).to_numpy(), 1e-12)
    assert run.forecast["interval"].tolist() == [
        "analytic",
        "analytic",
        "hindcast",
        "script",
        "mixture",
    ]
    assert run.forecast[["lower", "upper"]].iloc[3].tolist() == pytest.approx([4, 12])
    both, _ = exported(run, tmp_path / "r")
    same(both["point_r"], both["point"].to_numpy(), 1e-10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f <- function(train, new) {", "unexpected end of input"),
        ("library(absent)", "there is no package called"),
        ("g <- function() 1", "defines no function f. It defines: g"),
        ("f <- function(train, new) data.frame(point = 1:2)", "returned 2 rows for 1 to forecast"),
        ("f <- function(train, new) 'soon'", "returned a character"),
        (
            "f <- function(train, new) lm(y ~ 1, list(y = log(train$adults)))",
            'response = "log(adults)"',
        ),
    ],
)
def test_faulty_scripts_are_named(queets, tmp_path, text, message):
    with pytest.raises(bridge.BridgeError, match=rf"(?s)m\.R, f\(\): .*{re.escape(message)}"):
        coho(queets, {"m": _script(tmp_path, text)}, hindcast_from=2001)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("table.rds", "holds no gam, glm or lm, only: data.frame"),
        ("two.RData", "holds the models counts, line"),
    ],
)
def test_faulty_saved_files_are_named(queets, saved, file, message):
    with pytest.raises(bridge.BridgeError, match=f"{file}: it {message}"):
        coho(queets, {"m": {"type": "saved", "file": saved[0] / file}})

"""A fit used from Python, and the kinds of R data that it can be fitted to, against plain R."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import bridge
from tests.support import SHARED, creek, exported, on_creek, plain_r, same

pytestmark = pytest.mark.r

PAST = creek()[:24].astype({"adults": float})
NEW = creek()[21:].drop(columns="adults")
MODELS = {
    "gam": ("adults ~ regime + s(sst, k = 4) + s(npgo, k = 3) + offset(log(smolts))", "s(npgo)"),
    "glm": ("adults ~ regime + sst + npgo + offset(log(smolts))", "npgo"),
}


@pytest.mark.parametrize("function", MODELS)
def test_predictions_of_every_type(function, tmp_path):
    formula, term = MODELS[function]
    fit = bridge.fit(PAST, formula, family="quasipoisson")
    fit.save(tmp_path / "m.rds")
    expected = plain_r(
        f"""library(mgcv); fit <- {function}({formula}, family = quasipoisson, data = d); saveRDS(fit, "r.rds")
        for (type in c("response", "link", "terms")) {{
          p <- predict(fit, new, type = type, se.fit = TRUE); out(type, p$fit); out(paste(type, "se"), p$se.fit)
        }}
        x <- if (inherits(fit, "gam")) predict(fit, new, type = "lpmatrix") else model.matrix(fit)[c(22:24, 1), ]
        out("x", x[1:3, ]); out("vcov", vcov(fit)); out("sp", c(fit$sp, 1))
        x[, startsWith(colnames(x), "{term}")] <- 0; out("without", exp(x %*% coef(fit))[1:3] * new$smolts[1:3])
        out("saved", predict(readRDS("m.rds"), new, type = "response"))""",
        tmp_path,
        d=PAST,
        new=NEW,
    )
    same(expected["saved"], expected["response"], 1e-9)
    for one in (fit, bridge.load_fit(tmp_path / "r.rds"), pickle.loads(pickle.dumps(fit))):
        for kind in ("response", "link", "terms"):
            values, se = one.predict(NEW, type=kind, se=True)
            same(np.transpose(values), expected[kind], 1e-8)
            same(np.transpose(se), expected[f"{kind} se"], 1e-7)
        same(one.predict(NEW[:3], type="lpmatrix").T, expected["x"], 1e-9)
        same(one.predict(NEW[:3], exclude=term), expected["without"], 1e-8)
        same(one.covariance, expected["vcov"], 1e-7)
        same([*one.smoothing_parameters.values(), 1], expected["sp"], 1e-8)
    with pytest.raises(bridge.BridgeError, match="not a term of the model"):
        fit.predict(NEW, exclude="s(pdo)")


def test_smooths_are_drawn_on_a_fine_grid():
    fit = bridge.fit(PAST, "log(adults) ~ s(sst, k = 5)")
    expected = plain_r(
        """pdf(NULL); p <- plot(mgcv::gam(log(adults) ~ s(sst, k = 5), data = d), se = 1)[[1]]
        out("fit", p$fit); out("se", p$se)""",
        d=PAST,
    )
    same(fit.tables["smooth_curves"]["se"], expected["se"], 1e-9)
    same(fit.figures()["effects"].axes[0].lines[0].get_ydata(), expected["fit"], 1e-9)


def test_a_gam_in_a_pipeline_and_a_grid_search():
    x, y = PAST[["sst", "npgo"]], np.log(PAST["adults"])
    pipeline = make_pipeline(StandardScaler(), bridge.GAM(method="REML"))
    search = GridSearchCV(pipeline, {"gam__k": [3, 4]}, cv=TimeSeriesSplit(2, test_size=3)).fit(
        x, y
    )
    k = search.best_params_["gam__k"]
    expected = plain_r(
        f"""out("y", predict(mgcv::gam(log(adults) ~ s(sst, k = {k}) + s(npgo, k = {k}), data = d, method = "REML"), new))""",
        d=PAST,
        new=NEW,
    )
    same(search.predict(NEW[["sst", "npgo"]]), expected["y"], 1e-6)
    on_logs = bridge.GAM(f"log(y) ~ s(sst, k = {k}) + s(npgo, k = {k})", method="REML")
    same(on_logs.fit(x, PAST["adults"]).predict(NEW), np.exp(expected["y"]), 1e-9)


def test_kinds_of_r_data_and_models(tmp_path):
    calls = {
        "day": ("fish ~ day", {}, "lm(fish ~ day, d)"),
        "smooth day": ("fish ~ s(as.numeric(day), k = 4)", {}, "gam(fish ~ s(as.numeric(day), k = 4), data = d)"),
        "month": ("fish ~ as.numeric(format(day, '%j'))", {}, "lm(fish ~ as.numeric(format(day, '%j')), d)"),
        "scaled": ("adults ~ s(z, k = 4)", {}, "gam(adults ~ s(z, k = 4), data = d)"),
        "matrix": ("adults ~ s(temps, k = 4)", {}, "gam(adults ~ s(temps, k = 4), data = d)"),
        "cox": ("adults ~ s(sst, k = 4)", {"family": "cox.ph"}, "gam(adults ~ s(sst, k = 4), cox.ph, d)"),
        "factor": ("adults ~ s(line, bs = 're')", {"factors": "line"}, "gam(adults ~ s(line, bs = 're'), data = transform(d, line = factor(line)))"),
        "subset": ("adults ~ s(sst, k = 4)", {"arguments": {"subset": "year > 2005"}}, "gam(adults ~ s(sst, k = 4), data = d, subset = year > 2005)"),
        "bam": ("adults ~ s(sst, k = 4)", {"engine": "bam", "arguments": {"rho": 0.3}}, "bam(adults ~ s(sst, k = 4), data = d, rho = 0.3)"),
        "gamm": ("adults ~ s(sst, k = 4)", {"engine": "gamm", "arguments": {"correlation": "corARMA(form = ~year, q = 1)"}}, "gamm(adults ~ s(sst, k = 4), data = d, correlation = corARMA(form = ~year, q = 1))$gam"),
    }  # fmt: skip
    expected = plain_r(
        """library(mgcv); d$day <- as.Date("2021-05-01") + (1:24)^2 %/% 2; d$fish <- sqrt(d$adults)
        d$z <- scale(d$sst); d$temps <- cbind(d$sst, d$npgo); d$line <- d$year %% 3; saveRDS(d, "d.rds")
        """
        + "\n".join(f'out("{name}", coef({call}))' for name, (*_, call) in calls.items()),
        tmp_path,
        d=PAST,
    )
    for name, (formula, options, _) in calls.items():
        fit = bridge.fit(tmp_path / "d.rds", formula, **options)
        same(list(fit.coefficients.values()), expected[name], 1e-8)


def test_factors_and_dates_in_a_forecast(tmp_path):
    table = creek().assign(line=lambda t: t["year"] % 3)
    table["peak"] = (pd.Timestamp("1999-05-01") + pd.to_timedelta(table.index**2, "D")).strftime(
        "%F"
    )
    run = on_creek("log(adults) ~ line + peak", table, data={"factors": ["line"]})
    expected = plain_r(
        'out("y", exp(predict(lm(log(adults) ~ factor(line) + as.Date(peak), d), d[25, ])))',
        d=table,
    )
    same(exported(run, tmp_path)[0][["point", "point_r"]], np.repeat(expected["y"], 2), 1e-9)


def test_an_arrow_stream(tmp_path):
    table = pa.Table.from_pandas(PAST)
    with pa.ipc.new_stream(tmp_path / "t.arrows", table.schema) as writer:
        writer.write_table(table)
    assert bridge.read_table(tmp_path / "t.arrows")["adults"].equals(PAST["adults"])


@pytest.mark.shared
def test_columns_that_rs_arrow_package_made():
    folder = SHARED / "cases/legacy-r"
    found, expected = (
        bridge.read_table(folder / "from_arrow.rds"),
        pd.read_csv(folder / "creek.csv"),
    )
    assert found["regime"].tolist() == expected["regime"].tolist()
    for name in ("year", "sst", "adults"):
        same(found[name].astype(float), expected[name].to_numpy(), 0)

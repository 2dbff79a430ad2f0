"""Write a run as a folder that plain R can recompute."""

import logging
import os
import re
from pathlib import Path

import pandas as pd

from bridge.errors import BridgeError, listing
from bridge.formula import rcode
from bridge.models.yours.script_files import KEPT
from bridge.r.lock import LOCK, lock_text
from bridge.report.review.words import prepare_step
from bridge.resources import R_SCRIPTS
from bridge.runs import folder as store
from bridge.runs.run import Run, load_run
from bridge.study.results.tables import STOCK, YEAR

logger = logging.getLogger("bridge")

_MANIFEST = "export.json"
_HELPERS = ("worker/model_objects", "export/export_helpers", "export/export_auto")
_SCRIPT_RUNNER = (
    *("worker/older_r", "worker/model_objects", "adoption/syntax", "adoption/statements"),
    *("adoption/flow", "adoption/typed", "adoption/scratch", "adoption/desk", "adoption/answers"),
    "adoption/scripts",
)

_OPENING = """\
# Recompute a salmon-bridge run's point forecasts in plain R. In this folder, run:
#   Rscript forecast.R
# It reads data.csv and writes forecast.csv. Selections and weights are those that the run chose.
if (!l10n_info()$`UTF-8`) invisible(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
"""
_READING = """\
# In the CSV files, an apostrophe keeps a spreadsheet from running text as a formula.
as_written <- function(text) sub("^'", "", text)
for_spreadsheets <- function(text) sub("^(['=+@\\t\\r-])", "'\\\\1", text)

data <- read.csv("data.csv",
  check.names = FALSE, colClasses = "character", na.strings = "", encoding = "UTF-8"
)
data <- setNames(lapply(data, as_written), as_written(names(data)))
{conversions}
data <- structure(data, class = "data.frame", row.names = seq_along(data[[1]]))
forecasts <- NULL

# Run each model on one stock: `train` is its years with a known run, and `new` the year to forecast.
forecast_stock <- function(stock, target, models) {{
  rows <- droplevels(data[data$.stock == stock, ])
  known <- list(rows = rows, train = rows[!is.na(rows[[target]]), ], new = rows[nrow(rows), ])
  point <- vapply(models, function(model) unname(eval(model, known, globalenv())), 0)
  forecasts <<- rbind(forecasts, data.frame(
    stock = for_spreadsheets(stock), year = known$new$.year,
    model = for_spreadsheets(names(point)), point = unname(point)
  ))
}}
"""
_CLOSING = """\
print(forecasts, row.names = FALSE)
forecasts$point <- sprintf("%.17g", forecasts$point)
write.csv(forecasts, "forecast.csv", row.names = FALSE, quote = c(1, 3), fileEncoding = "UTF-8")
"""


def export_r(run: Run | str | os.PathLike[str], folder: str | os.PathLike[str]) -> list[str]:
    """Write `forecast.R` and its data to `folder`. Returns the models that cannot be exported.

    Examples:
        >>> run = bridge.forecast("clear-river-2024.csv", target="adults", models=["mean(4)"])
        >>> left_out = bridge.export_r(run, "for-review")
        >>> len(left_out)
        0
    """
    run = run if isinstance(run, Run) else load_run(run)
    exported = [entry for entry in run.record["models"] if entry["r_code"]]
    have = {(entry["stock"], entry["model"]) for entry in exported}
    pairs = zip(run.forecast["stock"], run.forecast["model"], strict=True)
    left_out = list(dict.fromkeys(model for stock, model in pairs if (stock, model) not in have))
    if not exported:
        raise BridgeError(f"None of the run's models can be written in R: {listing(left_out)}.")
    if left_out:
        logger.warning(
            f"Not exported, having no R form or no forecast: {listing(left_out, most=30)}."
        )
    body = "\n\n".join(
        _stock_code(stock, run.record["target"], [e for e in exported if e["stock"] == stock])
        for stock in dict.fromkeys(entry["stock"] for entry in exported)
    )
    data = run.tables["prepared"]
    omitted = "".join(f"# Not exported: {rcode.literal(model)}\n" for model in left_out)
    steps = map(prepare_step, run.record["study"].get("prepare", ()))
    changes = "".join(
        f"# data.csv is not the table as it was given. {' '.join(one.split())}\n" for one in steps
    )
    script = "\n".join(
        [
            _OPENING + omitted + changes,
            *_helpers(body),
            _READING.format(conversions=_conversions(data)),
            f"library(mgcv)\n{body}" if "mgcv::" in body else body,
            "",
            _CLOSING,
        ]
    )
    files = {"forecast.R": script.encode(), "data.csv": store.csv_bytes(data)}
    for name, content in run._files.items():
        if rcode.literal(name.partition(f"{KEPT}/")[0]) in body or rcode.literal(name) in body:
            files[name] = content
    if "your_scripts()" in body:
        runner = "\n".join(map(_r_source, _SCRIPT_RUNNER))
        files["run_scripts.R"] = runner.encode()
    files[LOCK] = run._files.get(LOCK) or lock_text(run.record["versions"], {}).encode()
    manifest = {"format": store.RUN_FORMAT, "files": [*files, "forecast.csv"]}
    store.write_folder(
        Path(folder), {**files, _MANIFEST: store.json_text(manifest).encode()}, _MANIFEST
    )
    return left_out


def _stock_code(stock: str, target: str, entries: list[dict[str, str]]) -> str:
    models = [f"{rcode.literal(entry['model'])} = {entry['r_code']}" for entry in entries]
    opening = f"forecast_stock({rcode.literal(stock)}, {rcode.literal(target)}, alist("
    return rcode.block(",\n".join(models), opening=opening, closing="))")


def _conversions(data: pd.DataFrame) -> str:
    """Columns are read as text, and then given the types that they had in the run."""
    logical = [c for c in data.columns if pd.api.types.infer_dtype(data[c]) == "boolean"]
    text = [
        c for c in data.columns if not pd.api.types.is_numeric_dtype(data[c]) and c not in logical
    ]
    lines = [
        f"text <- {rcode.literal(text + logical)}",
        "data[!names(data) %in% text] <- lapply(data[!names(data) %in% text], as.numeric)",
    ]
    for name in (*text, *logical):
        column = f"data[[{rcode.literal(name)}]]"
        if isinstance(kind := data[name].dtype, pd.CategoricalDtype):
            levels = rcode.literal([str(level) for level in kind.categories])
            lines.append(
                f"{column} <- factor({column}, {levels}, ordered = {rcode.literal(bool(kind.ordered))})"
            )
        elif pd.api.types.is_datetime64_any_dtype(data[name]):
            lines.append(f"{column} <- as.Date({column})")
        elif name not in (STOCK, YEAR):
            lines.append(f"{column} <- {'as.logical' if name in logical else 'factor'}({column})")
    return "\n".join(lines)


def _r_source(name: str) -> str:
    return (R_SCRIPTS / f"{name}.R").read_text("utf-8")


def _helpers(code: str) -> list[str]:
    """The helper functions that `code` calls, and those that they call."""
    sources = [_r_source(name) for name in _HELPERS]
    blocks = [block for source in sources for block in re.split(r"\n\n(?=#)", source)[1:]]
    helpers = {re.findall(r"^(\w+) <- function", block, re.MULTILINE)[0]: block for block in blocks}
    helpers |= {name: f"{name} <- splines::{name}" for name in ("ns", "bs")}
    used: set[str] = set()
    while found := {name for name in helpers if re.search(rf"\b{name}\(", code)} - used:
        used |= found
        code += "".join(helpers[name] for name in found)
    return [helpers[name].strip() + "\n" for name in helpers if name in used]

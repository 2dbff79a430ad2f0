"""Take up an R script as it is: run it once, check it, and write a study that validates it."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bridge.arrays import Floats
from bridge.catalog import yours
from bridge.catalog.context import Context, StudyTable
from bridge.errors import Answer, BridgeError, ModelError, Question, Remedy
from bridge.models.yours.proof import Proof, same_forecast
from bridge.models.yours.script_files import files_read
from bridge.models.yours.script_runs import ScriptRuns
from bridge.options.faces import toml_value
from bridge.options.registry import as_settings
from bridge.options.study import STUDY_FORMAT
from bridge.r.batches import Session
from bridge.r.pin import Pin
from bridge.r.tasks import Result
from bridge.report import text
from bridge.report.lookup import number
from bridge.study import adoption
from bridge.study.adoption import PossibleResult, RecordedFit
from bridge.study.loading.load import load_shaped
from bridge.study.loading.shaping import shape_table
from bridge.study.opening import Settings, open_study
from bridge.study.starter import relative_path, section_lines, toml_line
from bridge.tables.delimited import decode
from bridge.tables.reader import read_bytes

logger = logging.getLogger("bridge")

File = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Adoption:
    """What `adopt` found.

    Attributes:
        study: The study file that it wrote.
        fits: A row for each model that the script fits.
        result: The R code for the script's forecast, or None if you have yet to choose.
    """

    study: Path
    fits: pd.DataFrame
    result: str | None
    _lines: tuple[str, ...]

    def __str__(self) -> str:
        return "\n\n".join(self._lines)


def adopt(
    script: File,
    data: File,
    *,
    out: File,
    result: str | None = None,
    result_level: float | None = None,
    year: int | None = None,
    year_variable: str | None = None,
    cut: Sequence[File] = (),
    settings: Settings | None = None,
    **options: Any,
) -> Adoption:
    """Write `study.toml` in `out`, with the whole script as the model "script".

    Args:
        script: An R script that reads its data, fits its models and makes one forecast.
        data: The file of runs that it reads.
        out: A folder for the study.
        result: R code for the forecast, or for a forecast with bounds, once the script has run.
        result_level: The coverage of those bounds.
        year: The year that the script forecasts. By default, the one after the last run.
        year_variable: The script's variable that holds that year.
        cut: Other tables that it reads, which are also to be cut at each year.
        settings: Any other part of a study file.
        **options: As for `forecast`, such as `time` and `target`.
    """
    path = Path(out, "study.toml")
    if path.exists():
        raise BridgeError(
            f"{path} is there already.\nRemove it, or name another folder with {Remedy('out')}."
        )
    study, inputs = open_study(Path(data), as_settings(options), settings)
    shaped, r = shape_table(study, inputs), Session(1, pin=Pin.of(study.r))
    table = StudyTable(shaped.study.data, shaped.draft)
    context = Context(shaped.draft.run, inputs, r, table=table)
    cutters = yours.cutters(table, [os.fspath(file) for file in cut], context)
    series = next(iter(load_shaped(shaped, inputs, r, will_fit=False).archive.stocks.values()))
    open_year = int(series.observed_years[-1]) + 1
    source = decode(read_bytes(Path(script)), Path(script).name)
    year, year_variable, said = _settle_year(source, open_year, year, year_variable)
    runs = ScriptRuns(
        inputs.script(os.fspath(script)),
        cutters,
        r,
        open_year,
        result=result,
        year_variable=year_variable,
        keep_row=(year or open_year) < open_year,
        outcomes=series.outcomes,
    )
    rows = yours.one_stocks_rows(table)
    rows = rows and adoption.with_lags(rows, series.time)
    own_year = year or open_year
    task = runs.task(
        "adopt", own_year, runs.cuts(open_year), rows, time=series.time, target=series.target
    )
    found = _checked(r.solve([task])[0], runs)
    fits = list(adoption.recorded_fits(found, rows, series.time, context))
    past = series.values[~np.isnan(series.values)]
    cells = np.concatenate([past, *cutters[0].numbers.values()])
    possible = adoption.possible_results(found, past, cells, own_year)
    chosen = _given(result, found) if result else adoption.clear_choice(possible)
    model: dict[str, Any] = {"type": "script", "file": relative_path(Path(script), path)}
    if chosen:
        runs.result = model["result"] = chosen.code
        said += _prove(runs, chosen, past, year is None)
    if chosen and chosen.has_bounds:
        level, why = (result_level, "") if result_level else adoption.interval_level(source)
        model["level"] = level
        if why:
            said.append(
                f"Its bounds are taken to cover {level:.0%}, since {why}. "
                f"{Remedy('result_level')} says otherwise."
            )
    more = {"year_variable": year_variable, "keep_row": runs.keep_row}
    model |= {key: value for key, value in more.items() if value}
    if cut:
        model["cut"] = [relative_path(Path(file), path) for file in cut]
    keys = shaped.study.model_dump(exclude_unset=True, exclude_none=True)["data"]
    head = [
        f"# {Path(script).name}, adopted. To hindcast it, run: salmon-bridge forecast THIS_FILE",
        toml_line("format", STUDY_FORMAT),
        toml_line("name", Path(script).stem),
        *section_lines("data", keys | {"file": relative_path(Path(data), path)}),
        *section_lines("forecast", {"year": own_year} if runs.keep_row else {}),
        '# use = "script"  # Put the script forward, whatever its rank.',
        *section_lines("validation", {"schemes": ["hindcast"]}),
    ]
    if r.pin:
        head += section_lines("r", study.r.model_dump(exclude_unset=True, exclude_none=True))
    for step in adoption.lag_steps(fits, list(shaped.draft.frame.columns)):
        head += section_lines("[prepare]", step)
    _write(path, [*head, *_model_lines(model, possible, fits)])
    for line in said:
        logger.warning(line)
    listed = _fits_table(fits)
    lines = _summary(Path(script).name, listed, fits, chosen, possible, own_year, path)
    return Adoption(path, listed, chosen.code if chosen else None, tuple(lines))


def _settle_year(
    source: str, open_year: int, year: int | None, variable: str | None
) -> tuple[int | None, str | None, list[str]]:
    """The year that the script forecasts, if anything says so, and the variable that holds it."""
    assigned, said = adoption.year_variables(source), []
    if variable is None:
        holding = [name for name, value in assigned.items() if value == (year or open_year)]
        if len(holding) == 1:
            variable = holding[0]
            said.append(
                f"{variable} is taken to hold the forecast year, and follows each hindcast's."
            )
    year = year or assigned.get(variable or "")
    if year and year > open_year:
        raise BridgeError(
            f"The script forecasts {year}, but the last run in the data is that of {open_year - 1}.\n"
            "Only a script that forecasts one year ahead can be adopted."
        )
    return year, variable, said


def _checked(found: Result, runs: ScriptRuns) -> Result:
    name, data = runs.script.name, runs.cutters[0].file.name
    try:
        found.check()
    except ModelError as error:
        raise BridgeError(f"{name}: {error}") from None
    read = files_read(found)
    if not any(file.name.casefold() == data.casefold() and not file.path for file in read):
        others = ", ".join(file.path for file in read if file.opened) or "no file"
        raise BridgeError(
            f"{name} never reads {data}. It reads {others}.\nName the file of its runs with {Remedy('data')}."
        )
    return found


def _given(result: str, found: Result) -> PossibleResult:
    point, lower, _ = found.array("forecast")
    if not np.isfinite(point):
        raise BridgeError(
            f"The result, {result}, is NA, and not a number.\nName another with {Remedy('result')}."
        )
    return PossibleResult(result, point, bool(np.isfinite(lower)), 0)


def _prove(
    runs: ScriptRuns, chosen: PossibleResult, past: Floats, year_is_assumed: bool
) -> list[str]:
    """Refuse a script whose hindcasts would mislead. Returns what there is to be wary of."""
    name, cutter, proof = runs.script.name, runs.cutters[0], Proof(runs)
    last = runs.open_year - 1
    without_last = proof.disturbed(cutter.years == last, list(cutter.runs))
    whole, early, *_, moved = runs.r.solve([*proof.tasks, without_last])
    has_no_open_row = max(cutter.years) == last and not any(cutter.delays.values())
    is_read = not same_forecast(whole, runs.r.solve(proof.tasks)[2])
    if year_is_assumed and has_no_open_row and is_read and same_forecast(whole, moved):
        raise Question(
            f"{name} makes no use of the run of {last}, the file's last. Which year does it forecast?",
            [Answer("", {"year": year}) for year in (last, last + 1)],
        )
    said = list(proof.check())
    if early.complaint:
        said.append(
            f"{name} fails when its data end before {proof.early}, so it may have no hindcasts: "
            f"{early.complaint} If a variable holds the forecast "
            f"year, name it with {Remedy('year_variable')}."
        )
    if not past.min() / 100 <= chosen.point <= past.max() * 100:
        said.append(
            f"{chosen.code} is {chosen.point:.6g}, far from every run on record. If it is a log or "
            f"in other units, convert it, as in {Remedy('result', f'exp({chosen.code})')}."
        )
    return said


def _model_lines(
    script: dict[str, Any], possible: list[PossibleResult], fits: list[RecordedFit]
) -> Iterator[str]:
    comments = {
        "file": "It runs on a scratch copy, with the data file as it stood each year.",
        "result": "R code for its forecast, once it has run.",
        "level": "The coverage of its bounds.",
        "year_variable": "Set to each hindcast's year.",
        "keep_row": "It forecasts a row that is in the file.",
        "cut": "These tables are cut at each year too.",
    }
    yield "\n[models.script]"
    yield from (toml_line(key, value, comments.get(key, "")) for key, value in script.items())
    if "result" not in script:
        yield "# Choose its forecast, by taking the # from one line:"
        for one in possible:
            yield "# " + toml_line("result", one.code, number(one.point))
    yield from section_lines("models.auto", {"type": "auto"})
    yield from section_lines("models.last_year", {"type": "last_year"})
    for fit in fits:
        if fit.model:
            yield f"\n[models.{toml_value(fit.name)}]  # One of the script's own fits."
            yield from (
                toml_line(toml_value(k) if "." in k else k, v) for k, v in fit.model.items()
            )
        else:
            yield "\n# " + " ".join(
                f"{fit.name}, {fit.formula}, is left out: {fit.why_not}".split()
            )


def _write(path: Path, lines: list[str]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines) + "\n", "utf-8")
    except OSError as error:
        raise BridgeError(f"Cannot write {path}: {error.strerror}.\nName another folder.") from None


def _fits_table(fits: list[RecordedFit]) -> pd.DataFrame:
    rows = [
        (
            fit.name,
            fit.function,
            ", ".join([fit.formula, *(f"{key} = {code}" for key, code in fit.arguments.items())]),
            fit.rows,
            fit.aic,
            fit.in_sample_mape,
        )
        for fit in fits
    ]
    return pd.DataFrame(
        rows, columns=["name", "function", "model", "rows", "aic", "in_sample_mape"]
    )


def _summary(
    script: str,
    listed: pd.DataFrame,
    fits: list[RecordedFit],
    chosen: PossibleResult | None,
    possible: list[PossibleResult],
    year: int,
    study: Path,
) -> Iterator[str]:
    if fits:
        titles = ["Name", "Function", "Model", "Rows", "AIC", "In-sample MAPE %"]
        yield f"{script} fits:\n\n{text.table(listed.set_axis(titles, axis=1), digits=3)}"
    else:
        yield f"{script} fits no gam, bam, gamm, glm or lm."
    for fit in fits:
        if fit.why_not:
            yield f"{fit.name} is validated only as a part of the script: {fit.why_not.rstrip('.')}."
    others = [one for one in possible if not chosen or not np.isclose(one.point, chosen.point)]
    offers = "\n".join(
        f"  {Remedy('result', one.code)}   {number(one.point)}" for one in others[:10]
    )
    if chosen:
        yield f"Its forecast for {year} is {chosen.code}: {number(chosen.point)}."
        if others and chosen in possible:
            yield f"If that is not the one, it may be:\n{offers}"
        yield f"Wrote {study}. To hindcast it, run: salmon-bridge forecast {toml_value(str(study))}"
    else:
        yield (
            f"Its forecast may be:\n{offers}" if others else "No variable looks like its forecast."
        )
        yield f"Wrote {study}. Set the script's result there before you run it."

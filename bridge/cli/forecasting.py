"""The commands that make a run: forecast, search and inseason."""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import bridge
from bridge.cli import options as opt
from bridge.errors import BridgeError, choose
from bridge.r import pool


def _deliver(
    make: "Callable[[], bridge.Run]",
    source: str,
    out: Path | None,
    report: bool,
    xlsx: bool,
    figures: list[str] | None,
) -> None:
    from bridge.runs.folder import foreign_files

    out = out or Path(
        "runs", Path(source.replace("/", "-") if not Path(source).exists() else source).stem
    )
    foreign_files(out)  # Refuse a bad folder or format before the work, not after.
    for kind in figures or ():
        choose(kind, ("svg", "png"), "a figure format")
    run = make()
    print(run, flush=True)
    run.save(out, report=report, xlsx=xlsx, figures=figures or ())
    print(f"Wrote {out / 'report.html' if report else out}", file=sys.stderr)


def pairs(texts: list[str] | None, option: str) -> dict[str, str] | None:
    """`NAME=VALUE` options as a dict."""
    for text in texts or ():
        if "=" not in text:
            raise BridgeError(f"{option} {text} has no '='.\nWrite it as NAME=VALUE.")
    return {
        name.strip(): value.strip() for name, _, value in (t.partition("=") for t in texts or ())
    } or None


def forecast(
    source: Annotated[
        str, Argument(metavar="STUDY|TABLE", help="A study file, a bundled study, or a table.")
    ],
    time: Annotated[str | None, opt.column("The year; with ages, the return year.")] = None,
    target: Annotated[str | None, opt.column("The run. It is blank in the forecast year.")] = None,
    stock: Annotated[str | None, opt.column("The stock, if there are several.")] = None,
    age: Annotated[list[str] | None, opt.column("The age class, in a long table.")] = None,
    model: opt.Models = None,
    out: opt.Out = None,
    year: opt.Year = None,
    hindcast_from: opt.HindcastFrom = None,
    level: opt.Level = None,
    window: Annotated[
        int | None, Option(metavar="N", help="Train on only the last N years.")
    ] = None,
    spawners: Annotated[str | None, opt.column("The spawners, for Ricker models.")] = None,
    covariate: opt.Covariates = None,
    outcome: opt.Outcomes = None,
    smolts: Annotated[list[str] | None, opt.column("A count of young fish.")] = None,
    brood_year: Annotated[str | None, opt.column("The brood year, in a brood table.")] = None,
    wide: Annotated[bool, Option("--wide", help="Each age has a column of its own.")] = False,
    age_notation: Annotated[str | None, Option(help="total, european or gilbert-rich.")] = None,
    where: Annotated[
        list[str] | None, Option(metavar="COL=VALUE", help="Use only these rows.")
    ] = None,
    units: opt.Units = None,
    seed: opt.Seed = None,
    save_fits: Annotated[bool, Option("--save-fits", help="Write each R fit as .rds.")] = False,
    sheet: opt.Sheet = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    report: opt.Report = True,
    xlsx: opt.Xlsx = False,
    figures: opt.Figures = None,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Validate models and forecast the next run."""
    if any(re.search(r"\b(s|te|ti)\(", spec) for spec in model or ()):
        pool.warm_up(1)  # R is likely to be needed, and takes as long to start as Python does.
    condition = pairs(where, "--where")
    data = {
        "age": age,
        "spawners": spawners,
        "covariates": covariate,
        "outcomes": outcome,
        "smolts": smolts,
        "brood_year": brood_year,
        "wide": wide or None,
        "age_notation": age_notation,
        "sheet": sheet,
        "decimal": decimal,
        "encoding": encoding,
        "where": [condition] if condition else None,
    }
    settings = {
        "units": units,
        "data": data,
        "forecast": {"seed": seed, "save_fits": save_fits or None},
        "validation": {"window": window},
    }

    def make() -> bridge.Run:
        return bridge.forecast(
            source,
            time=time,
            target=target,
            models=model,
            stock=stock,
            year=year,
            hindcast_from=hindcast_from,
            level=level,
            settings=settings,
            jobs=jobs,
            scheduler=scheduler,
        )

    _deliver(make, source, out, report, xlsx, figures)


def search(
    table: Annotated[str, Argument(help="Its other columns of numbers are the candidates.")],
    time: Annotated[str, opt.column("The year.")],
    response: Annotated[
        str, Option(metavar="EXPR", help="The left side, such as 'log(recruits)'.")
    ],
    always: Annotated[list[str] | None, opt.column("A term that every model has.")] = None,
    covariate: opt.Covariates = None,
    outcome: opt.Outcomes = None,
    size: Annotated[int, Option(help="Terms in each model, counting those of --always.")] = 3,
    k: Annotated[int, Option("--k", help="Each smooth's basis size.")] = 3,
    max_correlation: Annotated[
        float | None, Option(help="Skip models with a pair this correlated.")
    ] = None,
    one_season: Annotated[
        bool, Option("--one-season", help="At most one season of each index.")
    ] = False,
    top: Annotated[int, Option(help="How many models to list.")] = 50,
    exact: Annotated[bool, Option("--exact", help="Score every model with mgcv.")] = False,
    family: Annotated[
        str | None, Option(help="As in R. Other than gaussian, it is slower.")
    ] = None,
    gaps: Annotated[str, Option(help="For candidates with gaps: shared, drop or own.")] = "shared",
    hindcast_from: opt.HindcastFrom = None,
    average: Annotated[int, Option(help="How many of the best models make the forecast.")] = 1,
    surrogates: Annotated[
        int | None, Option(metavar="N", help="Test against chance, N times.")
    ] = None,
    screen: Annotated[
        bool, Option("--screen", help="Also test each candidate's correlation.")
    ] = False,
    out: opt.Out = None,
    year: opt.Year = None,
    level: opt.Level = None,
    units: opt.Units = None,
    seed: opt.Seed = None,
    sheet: opt.Sheet = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    report: opt.Report = True,
    xlsx: opt.Xlsx = False,
    figures: opt.Figures = None,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Search all sets of predictors for the best GAMs."""
    pool.warm_up((jobs or pool.cores()) if exact or k > 3 else 1)
    settings = {
        "units": units,
        "data": {
            "sheet": sheet,
            "decimal": decimal,
            "encoding": encoding,
            "covariates": covariate,
            "outcomes": outcome,
        },
        "forecast": {"year": year, "level": level, "seed": seed},
        "validation": {"surrogates": surrogates},
        "screen": {"response": response} if screen else None,
    }

    def make() -> bridge.Run:
        return bridge.search(
            table,
            time=time,
            response=response,
            hindcast_from=hindcast_from,
            settings=settings,
            jobs=jobs,
            scheduler=scheduler,
            always=always,
            size=size,
            k=k,
            max_correlation=max_correlation,
            one_season=one_season,
            top=top,
            exact=exact,
            family=family,
            gaps=gaps,
            average=average,
        )

    _deliver(make, table, out, report, xlsx, figures)


def inseason(
    table: Annotated[
        str, Argument(metavar="TABLE|STUDY", help="Dated counts, or an in-season study.")
    ],
    date: Annotated[str | None, opt.column("The date.")] = None,
    count: Annotated[list[str] | None, opt.column("The count. Repeat to add streams up.")] = None,
    through: Annotated[
        str | None, Option(metavar="DAY", help="07-05, or a day of the year.")
    ] = None,
    model: opt.Models = None,
    out: opt.Out = None,
    year: opt.Year = None,
    hindcast_from: opt.HindcastFrom = None,
    level: opt.Level = None,
    preseason: Annotated[
        str | None, Option(metavar="N|TABLE", help="Your forecast, or a table of them by year.")
    ] = None,
    totals: Annotated[
        str | None, Option(metavar="TABLE", help="Runs by year, if the counts are an index.")
    ] = None,
    period: Annotated[
        str | None, Option(metavar="N|third", help="A period's days. By default, 10.")
    ] = None,
    season_start: Annotated[
        str | None, Option(metavar="DAY", help="For seasons that cross New Year.")
    ] = None,
    cumulative: Annotated[
        bool | None, Option(help="Whether the counts are running totals.")
    ] = None,
    dates: Annotated[
        str | None, Option(metavar="dmy|mdy", help="The order in dates like 03/04/2020.")
    ] = None,
    every_day: Annotated[
        bool | None, Option(help="Hindcast each day. By default, for models without R.")
    ] = None,
    units: opt.Units = None,
    sheet: opt.Sheet = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    report: opt.Report = True,
    xlsx: opt.Xlsx = False,
    figures: opt.Figures = None,
    jobs: opt.Jobs = None,
) -> None:
    """Update the forecast from the counts so far."""
    is_table = preseason is not None and not preseason.replace(".", "", 1).lstrip("-").isdecimal()
    settings = {
        "units": units,
        "data": {"sheet": sheet, "decimal": decimal, "encoding": encoding},
        "inseason": {
            "preseason": {"file": str(Path(str(preseason)).resolve())} if is_table else preseason,
            "totals": {"file": str(Path(totals).resolve())} if totals else None,
            "period": period,
            "season_start": season_start,
            "cumulative": cumulative,
            "dates": dates,
            "every_day": every_day,
        },
    }

    def make() -> bridge.Run:
        return bridge.inseason(
            table,
            date=date,
            count=count,
            through=through,
            models=model,
            year=year,
            hindcast_from=hindcast_from,
            level=level,
            settings=settings,
            jobs=jobs,
        )

    _deliver(make, table, out, report, xlsx, figures)

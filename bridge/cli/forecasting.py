"""The commands that make a run: forecast, search and inseason."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import bridge
from bridge import meanwhile
from bridge.cli import groups
from bridge.cli import options as opt
from bridge.cli.groups import Settings, with_options
from bridge.cli.streams import notes_afterwards
from bridge.errors import choose
from bridge.r import pool
from bridge.r.pin import Pin


def _load_drawing() -> Iterator[None]:
    from bridge.report import html

    yield
    html.warm_up()
    yield


def _deliver(
    make: "Callable[[], bridge.Run]",
    source: str,
    out: Path | None,
    report: bool,
    xlsx: bool,
    figures: list[str] | None,
    docx: bool,
    docx_template: Path | None,
) -> None:
    from bridge.runs.folder import check_writable
    from bridge.runs.run import word_template

    out = out or Path(
        "runs", Path(source.replace("/", "-") if not Path(source).exists() else source).stem
    )
    check_writable(out)  # Refuse a bad folder or format before the work, not after.
    for kind in figures or ():
        choose(kind, ("svg", "png"), "a figure format")
    if docx_template:
        word_template(docx_template)
    with notes_afterwards(), meanwhile.doing(_load_drawing() if report else ()):
        run = make()
        run.save(
            out,
            report=report,
            xlsx=xlsx,
            figures=figures or (),
            docx=docx,
            docx_template=docx_template,
        )
    print(run, flush=True)
    print(f"Wrote {out / 'report.html' if report else out}", file=sys.stderr)
    if (out / "report.docx").exists():
        print(f"Wrote {out / 'report.docx'}", file=sys.stderr)


def _pin(settings: Settings) -> Pin | None:
    return Pin.parse(settings["r"]["version"], settings["r"]["mgcv"])


Source = Annotated[
    str, Argument(metavar="STUDY|TABLE", help="A study file, a bundled study, or a table.")
]


@with_options(groups.years, groups.file, groups.days, groups.study, groups.r_version)
def forecast(
    source: Source,
    settings: Settings,
    model: opt.Models = None,
    out: opt.Out = None,
    report: opt.Report = True,
    xlsx: opt.Xlsx = False,
    docx: opt.Docx = False,
    docx_template: opt.DocxTemplate = None,
    figures: opt.Figures = None,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Validate models and forecast the next run."""

    def make() -> bridge.Run:
        return bridge.forecast(
            source, models=model, settings=settings, jobs=jobs, scheduler=scheduler
        )

    _deliver(make, source, out, report, xlsx, figures, docx, docx_template)


def _outputs(
    out: Annotated[Path | None, Option(hidden=True)] = None,
    report: Annotated[bool, Option(hidden=True)] = True,
    xlsx: Annotated[bool, Option("--xlsx", hidden=True)] = False,
    docx: Annotated[bool, Option("--docx", hidden=True)] = False,
    docx_template: Annotated[Path | None, Option(hidden=True)] = None,
    figures: Annotated[list[str] | None, Option(hidden=True)] = None,
    jobs: Annotated[int | None, Option(hidden=True)] = None,
    scheduler: Annotated[str | None, Option(hidden=True)] = None,
) -> Settings:
    """`inspect` writes nothing, but takes these so that any line of `forecast` can be inspected."""
    return {}


@with_options(groups.years, groups.file, groups.days, groups.study, groups.r_version, _outputs)
def inspect(
    source: Source, settings: Settings, model: opt.Models = None, json: opt.Json = False
) -> None:
    """Show how a table is read, without fitting anything."""
    from bridge.api.running import by_name
    from bridge.runs.folder import json_text

    found = bridge.inspect(source, settings=settings | {"models": by_name(model)})
    tables = {name: table.to_dict("records") for name, table in found.tables.items()}
    print(
        json_text({"shape": found.shape, "settings": found.settings, **tables}) if json else found
    )


@with_options(groups.file, groups.r_version)
def search(
    table: Annotated[str, Argument(help="Its other columns of numbers are the candidates.")],
    settings: Settings,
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
    report: opt.Report = True,
    xlsx: opt.Xlsx = False,
    docx: opt.Docx = False,
    docx_template: opt.DocxTemplate = None,
    figures: opt.Figures = None,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Search all sets of predictors for the best GAMs."""
    pool.warm_up((jobs or pool.cores()) if exact or k > 3 else 1, _pin(settings))
    settings = {
        "units": units,
        "r": settings["r"],
        "data": settings["data"] | {"covariates": covariate, "outcomes": outcome},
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

    _deliver(make, table, out, report, xlsx, figures, docx, docx_template)


@with_options(groups.days, groups.file, groups.r_version)
def inseason(
    table: Annotated[
        str, Argument(metavar="TABLE|STUDY", help="Dated counts, or an in-season study.")
    ],
    settings: Settings,
    model: opt.Models = None,
    covariate: opt.Covariates = None,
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
    every_day: Annotated[
        bool | None, Option(help="Hindcast each day. By default, for models without R.")
    ] = None,
    units: opt.Units = None,
    report: opt.Report = True,
    xlsx: opt.Xlsx = False,
    docx: opt.Docx = False,
    docx_template: opt.DocxTemplate = None,
    figures: opt.Figures = None,
    jobs: opt.Jobs = None,
) -> None:
    """Update the forecast from the counts so far."""
    is_table = preseason is not None and not preseason.replace(".", "", 1).lstrip("-").isdecimal()
    settings = {
        "units": units,
        "r": settings["r"],
        "data": settings["data"] | {"covariates": covariate},
        "inseason": settings["inseason"]
        | {
            "preseason": {"file": str(Path(str(preseason)).resolve())} if is_table else preseason,
            "totals": {"file": str(Path(totals).resolve())} if totals else None,
            "period": period,
            "every_day": every_day,
        },
    }

    def make() -> bridge.Run:
        return bridge.inseason(
            table,
            models=model,
            year=year,
            hindcast_from=hindcast_from,
            level=level,
            settings=settings,
            jobs=jobs,
        )

    _deliver(make, table, out, report, xlsx, figures, docx, docx_template)

"""Groups of options that several commands share. Each gives its part of a study's settings."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from bridge.cli import options as opt
from bridge.errors import BridgeError

Settings = dict[str, Any]
Command = Callable[..., None]


def with_options(*groups: Callable[..., Settings]) -> Callable[[Command], Command]:
    """Give a command the groups' options. It receives them as one argument, `settings`."""

    def decorate(command: Command) -> Command:
        argument, *own = inspect.signature(command).parameters.values()
        shared = {group: inspect.signature(group).parameters for group in groups}

        @functools.wraps(command)
        def run(**given: Any) -> None:
            settings: Settings = {}
            for group, parameters in shared.items():
                for key, value in group(**{name: given.pop(name) for name in parameters}).items():
                    settings[key] = settings[key] | value if key in settings else value
            command(settings=settings, **given)

        listed = [argument, *(p for one in shared.values() for p in one.values())]
        listed += [p for p in own if p.name != "settings"]
        listed = [p.replace(kind=p.KEYWORD_ONLY) for p in listed]
        run.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in listed}
        return run

    return decorate


def split_pairs(texts: list[str] | None, option: str) -> list[tuple[str, str]]:
    """`NAME=VALUE` options."""
    for text in texts or ():
        if "=" not in text:
            raise BridgeError(f"{option} {text} has no '='.\nWrite it as NAME=VALUE.")
    return [(n.strip(), v.strip()) for n, _, v in (text.partition("=") for text in texts or ())]


def file(
    where: Annotated[
        list[str] | None, Option(metavar="COL=VALUE", help="Use only these rows. Repeat for more.")
    ] = None,
    ignore: Annotated[list[str] | None, opt.column("A column to pass over.")] = None,
    missing: Annotated[
        list[str] | None, Option(metavar="CODE", help="A number that means missing, or none.")
    ] = None,
    add_rows: Annotated[
        bool, Option("--add-rows", help="Add up rows of the same year and age, or date.")
    ] = False,
    keep_zeros: Annotated[
        bool, Option("--keep-zeros", help="Zeros at the end of the record are real.")
    ] = False,
    sheet: opt.Sheet = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
) -> Settings:
    condition: dict[str, list[str]] = {}
    for name, value in split_pairs(where, "--where"):
        condition.setdefault(name, []).append(value)
    return {
        "data": {
            "where": [condition] if condition else None,
            "ignore": ignore,
            "missing": missing,
            "add_rows": add_rows or None,
            "keep_zeros": keep_zeros or None,
            "sheet": sheet,
            "decimal": decimal,
            "encoding": encoding,
        }
    }


def r_version(r: opt.RVersion = None, mgcv: opt.Mgcv = None) -> Settings:
    return {"r": {"version": r, "mgcv": mgcv}}


def years(
    time: Annotated[str | None, opt.column("The year; with ages, the return year.")] = None,
    target: Annotated[
        str | None, opt.column("The run, or a sum such as 'catch + escapement'.")
    ] = None,
    stock: Annotated[str | None, opt.column("The stock, if there are several.")] = None,
    age: Annotated[list[str] | None, opt.column("The age class, in a long table.")] = None,
    brood_year: Annotated[str | None, opt.column("The brood year, in a brood table.")] = None,
    return_year: Annotated[
        str | None, opt.column("The return year, in a table that looks like a brood table.")
    ] = None,
    wide: Annotated[bool, Option("--wide", help="Each age has a column of its own.")] = False,
    age_column: Annotated[
        list[str] | None,
        Option(
            metavar="COL[=AGE]", help="A column of one age's fish, or a pattern such as 'run_*'."
        ),
    ] = None,
    age_notation: Annotated[str | None, Option(help="total, european or gilbert-rich.")] = None,
    shares: Annotated[bool, Option("--shares", help="The ages are shares of the target.")] = False,
    not_counted: Annotated[
        list[str] | None,
        Option(metavar="AGE", help="An age that is no part of the run, such as jacks."),
    ] = None,
    spawners: Annotated[str | None, opt.column("The spawners, for Ricker models.")] = None,
) -> Settings:
    return {
        "data": {
            "time": time,
            "target": target,
            "stock": stock,
            "age": age,
            "brood_year": brood_year,
            "return_year": return_year,
            "wide": wide or None,
            "age_columns": age_column,
            "age_notation": age_notation,
            "shares": shares or None,
            "not_counted": not_counted,
            "spawners": spawners,
        }
    }


def days(
    date: Annotated[str | None, opt.column("In daily counts, the date, day or week.")] = None,
    count: Annotated[list[str] | None, opt.column("The count. Repeat to add streams up.")] = None,
    through: Annotated[
        str | None, Option(metavar="DAY", help="The last day counted: 07-05, or a day of the year.")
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
) -> Settings:
    return {
        "inseason": {
            "date": date,
            "count": count,
            "through": through,
            "season_start": season_start,
            "cumulative": cumulative,
            "dates": dates,
        }
    }


def study(
    covariate: opt.Covariates = None,
    outcome: opt.Outcomes = None,
    smolts: Annotated[list[str] | None, opt.column("A count of young fish.")] = None,
    factor: opt.Factors = None,
    species: Annotated[
        str | None, Option(metavar="NAME", help="coho, pink, sockeye, chum or chinook.")
    ] = None,
    ocean: Annotated[
        str | None, Option(metavar="south|north", help="Let auto use the PDO. North is Alaska.")
    ] = None,
    year: opt.Year = None,
    hindcast_from: opt.HindcastFrom = None,
    window: Annotated[
        int | None, Option(metavar="N", help="Train on only the last N years.")
    ] = None,
    level: opt.Level = None,
    quantile: Annotated[
        list[float] | None, Option(metavar="P", help="A quantile to give, such as 0.25. Repeat it.")
    ] = None,
    units: opt.Units = None,
    seed: opt.Seed = None,
    save_fits: Annotated[bool, Option("--save-fits", help="Write each R fit as .rds.")] = False,
) -> Settings:
    return {
        "units": units,
        "data": {"covariates": covariate, "outcomes": outcome, "smolts": smolts, "factors": factor},
        "forecast": {
            "year": year,
            "level": level,
            "quantiles": quantile,
            "seed": seed,
            "save_fits": save_fits or None,
        },
        "indices": {"life_history": species and species.lower(), "ocean": ocean},
        "validation": {"hindcast_from": hindcast_from, "window": window},
    }

"""The study file, and its sections that do not describe a table."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError

from bridge.errors import BridgeError
from bridge.options.editions import EDITION, EDITIONS, Defaults
from bridge.options.management import Categories, Levels, Management
from bridge.options.section import About, Group, Section, explain
from bridge.options.table import Data, Inseason, Join, Pink

STUDY_FORMAT = 1


class Indices(Section):
    life_history: Annotated[
        Literal["coho", "pink", "sockeye", "chum", "chinook", "steelhead", "atlantic"] | None,
        About(
            "coho, pink, sockeye, chum, chinook, steelhead or atlantic.",
            Group.FORECAST,
            "NAME",
            name="species",
            convert=str.lower,
        ),
    ] = None
    ocean: Annotated[
        Literal["south", "north"] | None,
        About("Let auto use the PDO. North is Alaska.", Group.FORECAST, "south|north"),
    ] = None
    entry_lag: Annotated[int | None, About("A row's year less its year of ocean entry.")] = None
    return_lag: Annotated[int, About("The year of return less a row's year.")] = 0
    forecast_date: Annotated[
        str, About("The day of the forecast. Only what is published by then is used.")
    ] = "02-15"
    version: Annotated[str | None, About("The version of every index's file.")] = None
    versions: Annotated[dict[str, str], About("A version for each index that is named.")] = {}
    delays: Annotated[dict[str, int], About("The days that an index takes to be published.")] = {}


class ForecastSettings(Section):
    year: Annotated[
        int | None,
        Field(gt=0, lt=10000),
        About("Forecast this year, as it would have been done then.", Group.FORECAST, "Y"),
    ] = None
    level: Annotated[
        float,
        Field(gt=0, le=0.999),
        About("The intervals' coverage. By default, 0.8.", Group.FORECAST, "P", "Interval"),
    ] = 0.8
    quantiles: Annotated[
        list[Annotated[float, Field(gt=0, lt=1)]],
        About("A quantile to give, such as 0.25. Repeat it.", Group.FORECAST, "P", flag="quantile"),
    ] = [0.1, 0.25, 0.5, 0.75, 0.9]
    use: Annotated[str | None, About("The model to put forward.")] = None
    optional: Annotated[bool, About("Validate even if no forecast can be made.")] = False
    seed: Annotated[
        int, Field(ge=0, lt=2**31), About("For random draws. By default, 1.", Group.TESTING, "N")
    ] = 1
    time_limit: Annotated[float, Field(gt=0), About("Seconds allowed for one fit in R.")] = 300.0
    save_fits: Annotated[bool, About("Write each R fit as .rds.", Group.R)] = False


class Validation(Section):
    schemes: Annotated[
        list[Literal["hindcast", "loo"]] | None,
        About("How models are tested. By default both, but only hindcast with ages or in season."),
    ] = None
    hindcast_from: Annotated[
        int | None, About("The first year that the hindcast forecasts.", Group.TESTING, "Y")
    ] = None
    window: Annotated[
        int | None, Field(ge=3), About("Train on only the last N years.", Group.TESTING, "N")
    ] = None
    through: Annotated[
        int | None, About("The last year scored. By default, the year before the forecast.")
    ] = None
    rank_by: Annotated[
        list[str], Field(min_length=1), About("The scores that the models are ranked by.")
    ] = ["mae", "mape", "crps"]
    rank_scale: Annotated[
        Literal["ordinal", "scaled"],
        About("Ranks, or places scaled between the best and the worst."),
    ] = "ordinal"
    rank_years: Annotated[
        Literal["shared", "own"],
        About("Rank on the years that all models share, or on each one's."),
    ] = "shared"
    surrogates: Annotated[
        int, Field(ge=0, le=9999), About("How many times to test a search against chance.")
    ] = 0


class Screen(Section):
    response: Annotated[str, About("What each candidate is correlated with, such as log(run).")]
    candidates: Annotated[list[str], About("By default, every column known before the run.")] = []


class Report(Section):
    author: Annotated[str, About("Who the memo is from.")] = ""
    recipient: Annotated[str, About("Who it is to.")] = ""
    date: Annotated[str, BeforeValidator(str), About("Its date.")] = ""
    discussion: Annotated[
        str, About("Your own words, for its end. A blank line starts a paragraph.")
    ] = ""
    docx: Annotated[bool, About("Also write the report for Word.")] = False
    docx_template: Annotated[str | None, About("A Word file whose styles it takes.")] = None


class RVersion(Section):
    version: Annotated[
        str | None,
        About(
            "The R to use, such as 3.6, or 4.4/1.9-1 with mgcv's.",
            Group.R,
            "VERSION",
            "Version of R",
            name="r",
        ),
    ] = None
    mgcv: Annotated[
        str | None, About("The mgcv to use, such as 1.8-41.", Group.R, "VERSION", "Version of mgcv")
    ] = None
    packages: Annotated[list[str], About("Other R packages, as dplyr or dplyr=1.1.4.")] = []

    model_config = ConfigDict(coerce_numbers_to_str=True)


class Study(Section):
    format: Annotated[int, About("The format of the study file, which is 1.")]
    edition: Annotated[
        int, Field(ge=1, le=EDITION), About("Whose defaults to use. By default, the latest.")
    ] = EDITION
    r: RVersion = Field(default_factory=RVersion)
    name: Annotated[str | None, About("The report's title.")] = None
    description: Annotated[str, About("A few words under the title.")] = ""
    units: Annotated[str, About("The target's units, such as 'thousand fish'.", Group.FORECAST)] = (
        "fish"
    )
    data: Data
    join: list[Join] = []
    pink: Pink | None = None
    inseason: Inseason | None = None
    indices: Indices = Field(default_factory=Indices)
    prepare: Annotated[list[dict[str, Any]], About("Steps that make or change columns.")] = []
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    validation: Validation = Field(default_factory=Validation)
    screen: Screen | None = None
    report: Report = Field(default_factory=Report)
    management: Management = Field(default_factory=Management)
    categories: Annotated[
        Categories, About('Named ranges, each with its lowest run or a percentile such as "25%".')
    ] = {}
    levels: Annotated[Levels, About("Named runs, whose chance of being reached is given.")] = {}
    models: Annotated[
        dict[str, str | dict[str, Any]], About("Each model, by a name of your own.")
    ] = {}

    @property
    def defaults(self) -> Defaults:
        return EDITIONS[self.edition]

    def for_record(self) -> dict[str, Any]:
        """The keys that a run stores. An earlier run's folder is no input of its forecast."""
        keys = self.model_dump(exclude_unset=True, exclude={"management": {"previous"}})
        return keys | {"edition": self.edition}

    @classmethod
    def of(cls, given: Mapping[str, Any], source: str) -> Self:
        found = given.get("format")
        if found is None:
            raise BridgeError(
                f"{source} has no format.\nStart it with the line: format = {STUDY_FORMAT}"
            )
        if found == str(STUDY_FORMAT):
            raise BridgeError(
                f"{source}: the format is written as text.\nWrite format = {found} without quotes."
            )
        if found != STUDY_FORMAT:
            raise BridgeError(
                f"{source} is in format {found!r}, and this version reads format {STUDY_FORMAT}.\n"
                "Upgrade salmon-bridge."
            )
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise BridgeError(f"{source}: {explain(error)}") from None

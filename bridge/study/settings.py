"""The study file: every key, its type and its default. docs/study-file.md describes each."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from bridge.errors import BridgeError, listing, suggest
from bridge.r.pin import Pin
from bridge.resources import bundled_studies
from bridge.tables.delimited import decode
from bridge.tables.reader import read_bytes

STUDY_FORMAT = 1
EDITION = 2

Condition = dict[str, str | float | list[str | float]]


class Section(BaseModel):
    model_config = ConfigDict(defer_build=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        """Name an unknown key, and let one value stand for a list of one."""
        if not isinstance(given, Mapping):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise ValueError(f"{key!r} is not a key. {suggest(key, cls.model_fields, 'keys')}")
        lists = {
            key
            for key, field in cls.model_fields.items()
            if str(field.annotation).startswith("list")
        }
        lists -= {"columns"} if isinstance(given.get("columns"), Mapping) else set()
        return {
            key: [value] if key in lists and not isinstance(value, list | tuple) else value
            for key, value in given.items()
            if value is not None
        }


class Table(Section):
    file: str
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    where: list[Condition] = []
    missing: list[str | float] | None = None


class Data(Table):
    time: str | None = None
    target: str | None = None
    stock: str | None = None
    spawners: str | None = None
    region: str | None = None
    age: list[str] = Field(default=[], max_length=2)
    brood_year: str | None = None
    return_year: str | None = None
    wide: bool = False
    age_notation: str | None = None
    age_columns: list[str] = []
    shares: bool = False
    not_counted: list[str | int | float] = []
    add_rows: bool = False
    keep_zeros: bool = False
    ignore: list[str] = []
    covariates: list[str] | None = None
    outcomes: list[str] = []
    smolts: list[str] = []
    factors: list[str] = []
    freshwater_winters: int | None = Field(default=None, ge=0, le=4)
    add_years: int = 0
    first_year: int | dict[str, int] | None = None


class Names(Table):
    id: str
    name: str


class Join(Table):
    time: str
    columns: list[str] | dict[str, str]
    stock: str | None = None
    names: Names | None = None
    by: Literal["return", "brood", "entry"] = "return"  # Which year of a fish's life `time` is.


class Pink(Table):
    brood_year: str
    recruits: str
    spawners: str
    stock: str
    region: str
    regions: dict[str, str] = {}


class Yearly(Table):
    """A table with one value for each year. By default, its first two columns."""

    time: str | None = None
    column: str | None = None


class Inseason(Section):
    date: str | None = None
    count: list[str] = []
    through: str | int | None = None
    period: int | Literal["third"] = 10
    season_start: str | None = None
    dates: str | None = None
    cumulative: bool | None = None
    totals: Yearly | None = None
    preseason: float | Yearly | None = None
    every_day: bool | None = None


class Indices(Section):
    life_history: Literal["coho", "pink", "sockeye", "chum", "chinook"] | None = None
    ocean: Literal["south", "north"] | None = None
    entry_lag: int | None = None
    return_lag: int = 0
    forecast_date: str = "02-15"
    version: str | None = None
    versions: dict[str, str] = {}
    delays: dict[str, int] = {}


class Forecast(Section):
    year: int | None = Field(default=None, gt=0, lt=10000)
    level: float = Field(default=0.8, gt=0, le=0.999)
    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = [0.1, 0.25, 0.5, 0.75, 0.9]
    use: str | None = None
    optional: bool = False
    seed: int = Field(default=1, ge=0, lt=2**31)
    time_limit: float = Field(default=300.0, gt=0)
    save_fits: bool = False


class Validation(Section):
    schemes: list[Literal["hindcast", "loo"]] | None = None
    hindcast_from: int | None = None
    window: int | None = Field(default=None, ge=3)
    through: int | None = None
    rank_by: list[str] = Field(default=["mae", "mape", "crps"], min_length=1)
    rank_scale: Literal["ordinal", "scaled"] = "ordinal"
    rank_years: Literal["shared", "own"] = "shared"
    surrogates: int = Field(default=0, ge=0, le=9999)


class Screen(Section):
    response: str
    candidates: list[str] = []


class Report(Section):
    docx: bool = False
    docx_template: str | None = None


class RVersion(Section):
    version: str | None = None
    mgcv: str | None = None
    packages: list[str] = []

    model_config = ConfigDict(coerce_numbers_to_str=True)

    @property
    def pin(self) -> Pin | None:
        return Pin.parse(self.version, self.mgcv, tuple(self.packages))


class Study(Section):
    format: int
    # Which release's defaults to use. A run records it, so that it verifies after they change.
    edition: int = Field(default=EDITION, ge=1, le=EDITION)
    r: RVersion = Field(default_factory=RVersion)
    name: str | None = None
    description: str = ""
    units: str = "fish"
    data: Data
    join: list[Join] = []
    pink: Pink | None = None
    inseason: Inseason | None = None
    indices: Indices = Field(default_factory=Indices)
    prepare: list[dict[str, Any]] = []
    forecast: Forecast = Field(default_factory=Forecast)
    validation: Validation = Field(default_factory=Validation)
    screen: Screen | None = None
    report: Report = Field(default_factory=Report)
    categories: dict[str, float] = {}
    levels: dict[str, float] = {}
    models: dict[str, str | dict[str, Any]] = {}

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


def explain(error: ValidationError) -> str:
    """The most specific of pydantic's complaints, in a sentence."""
    worst = max(error.errors(), key=lambda found: found["type"] in ("value_error", "missing"))
    keys = [str(key) for key in worst["loc"] if isinstance(key, str) and key.isidentifier()]
    place = ".".join(key for key in keys if key not in ("str", "int", "float"))
    if worst["type"] == "missing":
        return f"{place} is missing.\nAdd it."
    if worst["type"] == "value_error":
        return f"under [{place}], {worst['ctx']['error']}" if place else str(worst["ctx"]["error"])
    hint = "\nGive the level as a fraction, such as 0.8." if keys[-1:] == ["level"] else ""
    return (
        f"{place} is {worst['input']!r}. {worst['msg'].replace('Input', 'It', 1)}.{hint}".lstrip()
    )


def find_study(name: str | Path) -> Path:
    path, bundled = Path(name), bundled_studies()
    if path.is_file() or path.suffix:
        return path
    if str(name) in bundled:
        return bundled[str(name)]
    raise BridgeError(
        f"{name} is neither a file nor a bundled study.\nThe bundled studies are {listing(bundled, most=20)}."
    )


def read_study_file(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), path.name)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        fix = "Correct that line."
        if re.search(r'^\s*file\s*=\s*"[^"\n]*\\[^\\"]', text, re.MULTILINE):
            fix += " In a Windows path, use forward slashes, or single quotes around it."
        raise BridgeError(f"{path.name} is not valid TOML: {error}.\n{fix}") from None


def merged(given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`given` with the changes that are not None, section by section."""
    result = dict(given)
    for key, value in changes.items():
        if (
            isinstance(value, Mapping)
            and key != "models"
            and isinstance(result.get(key, {}), Mapping)
        ):
            if inner := merged(result.get(key, {}), value):
                result[key] = inner
        elif value is not None:
            result[key] = value
    return result

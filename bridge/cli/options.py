"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Out = Annotated[Path | None, Option(metavar="DIR", help="The run folder. By default, runs/NAME.")]
Models = Annotated[
    list[str] | None,
    Option(
        "--model",
        metavar="SPEC",
        help="A formula or a model's name. Repeat for more. By default, auto.",
    ),
]
Year = Annotated[
    int | None, Option(metavar="Y", help="Forecast this year, as it would have been done then.")
]
HindcastFrom = Annotated[
    int | None, Option(metavar="Y", help="The first year that the hindcast forecasts.")
]
Level = Annotated[float | None, Option(help="The intervals' coverage. By default, 0.8.")]
Units = Annotated[str | None, Option(help="The target's units, such as 'thousand fish'.")]
Seed = Annotated[int | None, Option(help="For random draws. By default, 1.")]
Jobs = Annotated[int | None, Option(metavar="N", help="How many cores to use. By default, all.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Report = Annotated[bool, Option(help="Write report.html.")]
Xlsx = Annotated[bool, Option("--xlsx", help="Also write the tables as results.xlsx.")]
Docx = Annotated[bool, Option("--docx", help="Also write the report for Word, as report.docx.")]
DocxTemplate = Annotated[
    Path | None, Option(metavar="FILE", help="A Word file whose styles report.docx takes.")
]
Figures = Annotated[list[str] | None, Option(metavar="svg|png", help="Also save the figures.")]
Sheet = Annotated[
    str | None, Option(help="The workbook's sheet, or the data frame in an .RData file.")
]
Decimal = Annotated[
    str | None, Option(metavar=".|,", help="The decimal mark, if the file does not show it.")
]
Encoding = Annotated[str | None, Option(help="The encoding of a text file that is not Unicode.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


def column(what: str) -> object:
    return Option(metavar="COL", help=what)


Covariates = Annotated[
    list[str] | None, column("A column that is known before the run. Repeat for each.")
]
Outcomes = Annotated[list[str] | None, column("A column that is known only after the run.")]
Factors = Annotated[list[str] | None, column("A column of numbers that are levels of a factor.")]
RVersion = Annotated[
    str | None,
    Option("--r", metavar="VERSION", help="The R to use, such as 3.6, or 4.4/1.9-1 with mgcv's."),
]
Mgcv = Annotated[str | None, Option(metavar="VERSION", help="The mgcv to use, such as 1.8-41.")]

"""The commands that work on a stored run: report, export-r and verify."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import bridge
from bridge.cli import options as opt

Folder = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]


def report(
    run: Folder,
    xlsx: opt.Xlsx = False,
    figures: opt.Figures = None,
    docx: opt.Docx = False,
    docx_template: opt.DocxTemplate = None,
) -> None:
    """Draw a stored run's report again, without refitting."""
    bridge.load_run(run).save(
        run, xlsx=xlsx, figures=figures or (), docx=docx, docx_template=docx_template
    )
    print(f"Wrote {run / 'report.html'}", file=sys.stderr)
    if docx or docx_template:
        print(f"Wrote {run / 'report.docx'}", file=sys.stderr)


def export_r(
    run: Folder, out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")]
) -> None:
    """Write an R script that recomputes a run's forecasts."""
    bridge.export_r(run, out)
    print(f"Wrote {out / 'forecast.R'}. In that folder, run: Rscript forecast.R", file=sys.stderr)


def verify(
    run: Folder,
    jobs: opt.Jobs = None,
    as_recorded: Annotated[
        bool, Option("--as-recorded", help="On the R and mgcv that made it, installed if need be.")
    ] = False,
) -> None:
    """Rerun a stored run and say what moved. Exits with 1 if anything did."""
    found = bridge.verify(run, jobs=jobs, as_recorded=as_recorded)
    print(found)
    raise Exit(0 if found.ok else 1)

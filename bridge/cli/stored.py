"""The commands that work on a stored run: report, export-r and verify."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import bridge
from bridge.cli.options import with_options, worded

Folder = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]


@with_options("xlsx", "figures", "docx", "docx_template")
def report(run: Folder, **options: Any) -> None:
    """Draw a stored run's report again, without refitting."""
    bridge.load_run(run).save(run, **options)
    print(f"Wrote {run / 'report.html'}", file=sys.stderr)
    if "docx" in options or "docx_template" in options:
        print(f"Wrote {run / 'report.docx'}", file=sys.stderr)


def export_r(
    run: Folder, out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")]
) -> None:
    """Write an R script that recomputes a run's forecasts."""
    bridge.export_r(run, out)
    print(f"Wrote {out / 'forecast.R'}. In that folder, run: Rscript forecast.R", file=sys.stderr)


@with_options("jobs")
def verify(
    run: Folder,
    as_recorded: Annotated[
        bool, Option("--as-recorded", help="On the R and mgcv that made it, installed if need be.")
    ] = False,
    **options: Any,
) -> None:
    """Rerun a stored run and say what moved. Exits with 1 if anything did."""
    found = bridge.verify(run, as_recorded=as_recorded, **options)
    print(worded(found))
    raise Exit(0 if found.ok else 1)

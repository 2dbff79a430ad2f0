"""The commands that work on a stored run: report, issue, export-r and verify."""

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
    stored = bridge.load_run(run)
    stored.save(run, **options)
    names = ["report.html", *(["report.docx"] if {"docx", "docx_template"} & set(options) else [])]
    for name in names:
        if stored.record.get("issued") and name in stored.record["files"]:
            print(f"{run / name} stays as it was issued.", file=sys.stderr)
        else:
            print(f"Wrote {run / name}", file=sys.stderr)


def issue(run: Folder) -> None:
    """Mark a run as the forecast that was issued. It is then kept for good."""
    day = bridge.issue(run).record["issued"][:10]
    print(
        f"{run} is marked as issued on {day}. The next run to this folder will keep it under issued/, "
        "and report how it did."
    )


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

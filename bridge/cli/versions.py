"""The commands that deal with versions of R: setup and compare-r."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import bridge
from bridge.cli.options import Json, with_options
from bridge.errors import BridgeError
from bridge.options.typed import pairs
from bridge.r.installations import installations
from bridge.r.pin import Pin


@with_options("r", "mgcv")
def setup(
    package: Annotated[
        list[str] | None, Option(metavar="NAME", help="Another R package. Repeat for more.")
    ] = None,
    show: Annotated[bool, Option("--list", help="List what is installed.")] = False,
    remove: Annotated[
        str | None, Option(metavar="VERSION|all", help="Remove that installation.")
    ] = None,
    **options: Any,
) -> None:
    """Install a private R, with no administrator. By default, the newest that has mgcv."""
    from bridge.r import installing

    r, mgcv = options.get("r"), options.get("mgcv")
    if show:
        print(
            "\n".join(f"{one}: {one.rscript}" for one in installations())
            or "No private R is installed."
        )
    elif remove:
        removed = installing.remove(Pin.parse(None if remove == "all" else remove, mgcv) or Pin())
        if not removed:
            raise BridgeError(
                f"No private R matches {remove}.\nSee them with: salmon-bridge setup --list"
            )
        print("\n".join(f"Removed {one}." for one in removed))
    else:
        made = installing.install(Pin.parse(r, mgcv, tuple(package or ())) or Pin())
        print(f"{made} is ready: {made.rscript}")
        print(f"It is used where there is no other R, and with --r {made.versions['R']}.")


@with_options("factors")
def compare_r(
    source: Annotated[str, Argument(metavar="TABLE|STUDY")],
    formula: Annotated[str, Option(help="In R's syntax.")],
    r: Annotated[
        list[str],
        Option("--r", metavar="VERSION", help="Such as 3.6, 4.4/1.9-1 or latest. Repeat it."),
    ],
    engine: Annotated[str | None, Option(help="mgcv, bam, gamm or gam.")] = None,
    family: Annotated[str | None, Option(help="As in mgcv::gam.")] = None,
    method: Annotated[str | None, Option(help="As in mgcv::gam.")] = None,
    argument: Annotated[
        list[str] | None, Option(metavar="NAME=R", help="Another argument of gam.")
    ] = None,
    predict: Annotated[Path | None, Option(metavar="TABLE", help="Rows to predict.")] = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Fit one formula under several versions of R, and show what moves."""
    from bridge.report.text import table
    from bridge.runs.folder import json_text

    found = bridge.compare_r(
        source,
        formula,
        r,
        engine=engine,
        family=family,
        method=method,
        arguments=dict(pairs(argument, "argument")),
        predict=predict,
        **options,
    )
    print(json_text(found.to_dict("records")) if json else table(found, digits=7))

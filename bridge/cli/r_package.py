"""The commands for R's users: r-package, r-client, and the r-call that their functions make."""

import sys
from pathlib import Path

from bridge.errors import BridgeError
from bridge.r.locate import find_r
from bridge.resources import R_SCRIPTS


def r_package() -> None:
    """Install the R package salmonbridge into your own R library."""
    script, package = R_SCRIPTS / "install_package.R", R_SCRIPTS / "salmonbridge"
    is_done, said = find_r().run(script, package, sys.executable)
    if not is_done:
        raise BridgeError(
            f"R could not install the package. It said:\n{said}\n"
            "Close any R that has it loaded, or set R_LIBS_USER to a folder of your own."
        )
    print(f"{said}\nIn R, run: library(salmonbridge)")


def r_client() -> None:
    """Print the path of an R file that gives the package's functions without installing it."""
    print(R_SCRIPTS / "client.R")


def r_call(folder: Path) -> None:
    """Answer one call from the R package."""
    from bridge.cli.from_r.exchange import answer

    answer(folder)

"""Find R, and say how to get it or mend it."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from bridge.errors import ModelError

_INSTALL = {
    "linux": "sudo apt-get install r-base r-cran-mgcv r-cran-gam (or ./run, in a checkout)",
    "darwin": "brew install r",
}


def find_rscript() -> Path:
    """The Rscript of the R that `R_HOME` names, or else the one on the PATH."""
    if home := os.environ.get("R_HOME"):
        found = shutil.which("Rscript", path=str(Path(home, "bin")))
        if found is None:
            raise ModelError(
                f"R_HOME is {home}, which holds no R.\n"
                "Unset R_HOME, or set it to the folder that `R RHOME` prints."
            )
        return Path(found)
    if found := shutil.which("Rscript"):
        return Path(found)
    how = _INSTALL.get(sys.platform, "download it from r-project.org and add it to the PATH")
    raise ModelError(f"This model needs R, and R was not found.\nInstall R: {how}.")


def r_version() -> str:
    printed = subprocess.run(
        [find_rscript(), "--vanilla", "-e", "cat(format(getRversion()))"],
        capture_output=True,
        text=True,
        check=False,
    )
    return printed.stdout.strip() or "of unknown version"


@cache
def rpy2_version() -> str | None:
    from importlib import metadata  # Slow to import, and --help has no need of it.

    try:
        return metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        return None


def rpy2_advice(r: str) -> str:
    """The command that installs an rpy2 that suits this R."""
    older = tuple(int(part) for part in r.split(".")[:2] if part.isdigit()) < (4, 5)
    return f"pip install --force-reinstall 'rpy2{'==3.5.17' if older else '>=3.6.7'}'"

"""Find R, and say how to get it or mend it."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bridge.errors import ModelError
from bridge.r.installations import Installation, installations, matching
from bridge.r.pin import LATEST, Pin


@dataclass(frozen=True)
class Program:
    """One R that can be started."""

    rscript: Path
    private: Installation | None = None

    def environment(self) -> dict[str, str]:
        return self.private.environment() if self.private else dict(os.environ)

    def run(self, script: Path, *arguments: str | Path) -> tuple[bool, str]:
        """Whether a script succeeded, and all that it printed."""
        done = subprocess.run(
            [self.rscript, script, *arguments],
            env=self.environment(),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            check=False,
        )
        return done.returncode == 0, done.stdout.decode(errors="replace").strip()


def find_r(pin: Pin | None = None) -> Program:
    """The R that meets the pin, installed if need be. With no pin, the machine's own if it has one."""
    pin = pin or Pin.by_default()
    if pin is None:
        if rscript := _system_rscript():
            return Program(rscript)
        if private := next(iter(installations()), None):
            return Program(private.rscript, private)
        raise ModelError(
            "This model needs R, and R was not found.\n"
            "Install R: run `salmon-bridge setup`, which needs no administrator."
        )
    found = matching(pin)
    rscript = _system_rscript() if found is None and pin.version != LATEST else None
    if rscript and pin.is_met_by(_versions(rscript, tuple(pin.wanted))):
        return Program(rscript)
    if found is None:
        from bridge.r.installing import install

        found = install(pin)
    return Program(found.rscript, found)


def _system_rscript() -> Path | None:
    """That of the R that `R_HOME` names, or else the one on the PATH or in Windows's registry."""
    if home := os.environ.get("R_HOME"):
        found = shutil.which("Rscript", path=str(Path(home, "bin")))
        if found is None:
            raise ModelError(
                f"R_HOME is {home}, which holds no R.\n"
                "Unset R_HOME, or set it to the folder that `R RHOME` prints."
            )
        return Path(found)
    found = shutil.which("Rscript") or shutil.which(
        "Rscript", path=os.pathsep.join(_usual_folders())
    )
    return Path(found) if found else None


def _usual_folders() -> list[str]:
    """R's own installers for Windows and macOS may leave it off the PATH."""
    folders = ["/Library/Frameworks/R.framework/Resources/bin"] if sys.platform == "darwin" else []
    if sys.platform == "win32":
        import winreg

        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(hive, r"SOFTWARE\R-core\R") as key:
                folders.append(str(Path(winreg.QueryValueEx(key, "InstallPath")[0], "bin")))
    return folders


@cache
def _versions(rscript: Path, packages: tuple[str, ...] = ()) -> dict[str, str]:
    code = (
        "cat('\\n', format(getRversion()), vapply(commandArgs(TRUE), function(p) "
        "tryCatch(format(packageVersion(p)), error = function(e) '-'), ''))"
    )
    done = subprocess.run([rscript, "-e", code, *packages], capture_output=True, check=False)
    found = done.stdout.decode(errors="replace").rpartition("\n")[2].split()
    return {name: one for name, one in zip(("R", *packages), found, strict=False) if one != "-"}


def r_version(rscript: Path) -> str:
    return _versions(rscript).get("R", "of unknown version")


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
    return f'pip install --force-reinstall "rpy2{"==3.5.17" if older else ">=3.6.7"}"'

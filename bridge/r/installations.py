"""The private copies of R in the cache. A folder with a manifest is a whole one."""

import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from bridge.cache import cache_folder
from bridge.r.pin import Pin, numbers

MANIFEST = "salmon-bridge.json"


def home() -> Path:
    return Path(os.environ.get("SALMON_BRIDGE_R_FOLDER") or cache_folder() / "r").absolute()


@dataclass(frozen=True)
class Installation:
    folder: Path
    versions: dict[str, str]  # Of R, and of each package.
    is_newest: bool = False  # Whether it was the newest R to be had when it was installed.

    def __str__(self) -> str:
        return f"R {self.versions['R']} with mgcv {self.versions['mgcv']}"

    @property
    def rscript(self) -> Path:
        if sys.platform != "win32":
            return self.folder / "bin" / "Rscript"
        programs = self.folder / "lib" / "R" / "bin"
        wide = programs / "x64" / "Rscript.exe"
        return wide if wide.exists() else programs / "Rscript.exe"

    def environment(self) -> dict[str, str]:
        """Packages and profiles that were made for another R must not reach this one."""
        kept = {
            k: v for k, v in os.environ.items() if k not in ("R_HOME", "R_LIBS", "LD_LIBRARY_PATH")
        }
        inside = ("", "Library/mingw-w64/bin", "Library/usr/bin", "Library/bin", "Scripts")
        folders = [
            str(self.folder / one) for one in (inside if sys.platform == "win32" else ["bin"])
        ]
        nowhere = str(self.folder / "none")
        return kept | {
            "PATH": os.pathsep.join([*folders, os.environ.get("PATH", ""), os.defpath]),
            **dict.fromkeys(
                ("R_LIBS_USER", "R_LIBS_SITE", "R_PROFILE_USER", "R_ENVIRON_USER"), nowhere
            ),
            "SALMON_BRIDGE_R_ADVICE": "Add it to packages under [r], or choose an R that has it",
        }


def installations() -> list[Installation]:
    """The newest first."""
    found = []
    for manifest in home().glob(f"R-*/{MANIFEST}"):
        try:
            kept = json.loads(manifest.read_text("utf-8"))
            found.append(Installation(manifest.parent, kept["versions"], kept["is_newest"]))
        except (OSError, ValueError, KeyError):
            continue  # It is being removed, or is damaged. `setup` will replace it.
    return sorted(
        found,
        key=lambda one: (
            numbers(one.versions["R"]),
            numbers(one.versions["mgcv"]),
            len(one.versions),
        ),
        reverse=True,
    )


def matching(pin: Pin) -> Installation | None:
    found = (one for one in installations() if pin.is_met_by(one.versions))
    return next((one for one in found if one.is_newest or pin.version != "latest"), None)

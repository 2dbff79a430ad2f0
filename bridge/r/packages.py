"""The R packages that this machine has, and how they differ from renv.lock."""

import json
import re
from pathlib import Path

from bridge.errors import BridgeError
from bridge.r.batches import Session
from bridge.r.tasks import Task
from bridge.resources import RENV_LOCK


def installed(names: list[str]) -> dict[str, str]:
    """The versions of R and of these packages, "" for one that is absent."""
    result = Session(1).solve([Task("packages", {"names": " ".join(names)})])[0].check()
    return {**result.runtime, **dict(zip(names, result.texts("versions"), strict=True))}


def lock_differences() -> tuple[Path, list[str]]:
    """This machine's R against the working folder's renv.lock, or else against ours."""
    path = Path("renv.lock") if Path("renv.lock").is_file() else RENV_LOCK
    try:
        lock = json.loads(path.read_text("utf-8"))
        wanted = {name: entry["Version"] for name, entry in lock["Packages"].items()}
        wanted_r = lock["R"]["Version"]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise BridgeError(f"{path} is not an renv lock file.\nMend it, or move it away.") from None
    found = installed(list(wanted))
    return path, [
        f"{name}: {found[name] or 'not installed'} here, {version} in renv.lock"
        for name, version in {"R": wanted_r, **wanted}.items()
        if re.split(r"[.-]", found[name]) != re.split(r"[.-]", version)
    ]

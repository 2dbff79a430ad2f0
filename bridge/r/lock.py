"""renv.lock files: write one for the packages that a run used, and compare one with this machine."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bridge.errors import BridgeError
from bridge.r.batches import Session
from bridge.r.pin import Pin, numbers
from bridge.r.tasks import Task
from bridge.resources import RENV_LOCK

LOCK = "renv.lock"

# R's own stand-in for an address. renv replaces it with the user's mirror, or with its default.
_REPOSITORIES = [{"Name": "CRAN", "URL": "@CRAN@"}]
_PACKAGES = ("mgcv", "gam", "nlme", "forecast")


def _entry(name: str, version: str) -> dict[str, Any]:
    return {"Package": name, "Version": version, "Source": "Repository", "Repository": "CRAN"}


def lock_text(versions: Mapping[str, str | None], used: Iterable[str]) -> str:
    """`used` has the lines of `r_scripts/worker/lock.R`. A run from before locks has only its `versions`."""
    ours = json.loads(RENV_LOCK.read_text("utf-8"))
    packages = {}
    for name, version, digest, *needs in map(str.split, used):
        packages[name] = _entry(name, version) | {"Requirements": sorted(needs), "Hash": digest}
    for name in _PACKAGES if not packages else ():
        if version_used := versions.get(name):
            packages[name] = _entry(name, version_used)
    # A package whose headers were needed only to compile another may not be installed.
    for need in [need for entry in packages.values() for need in entry.get("Requirements", ())]:
        if need in ours["Packages"]:
            packages.setdefault(need, ours["Packages"][need])
    r = {"Version": versions.get("R") or ours["R"]["Version"], "Repositories": _REPOSITORIES}
    entries = ",\n".join(
        f"    {json.dumps(n)}: {json.dumps(packages[n])}" for n in sorted(packages)
    )
    return f'{{\n  "R": {json.dumps(r)},\n  "Packages": {{\n{entries}\n  }}\n}}\n'


def read_lock(path: Path) -> dict[str, str]:
    """The versions of R and of each package."""
    try:
        lock = json.loads(path.read_text("utf-8"))
        packages = {name: str(entry["Version"]) for name, entry in lock["Packages"].items()}
        return {"R": str(lock["R"]["Version"]), **packages}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise BridgeError(f"{path} is not an renv lock file.\nMend it, or move it away.") from None


def top_packages(path: Path) -> list[str]:
    """Those in a run's lock that no other needs, and that a private R does not have anyway."""
    packages = json.loads(path.read_text("utf-8"))["Packages"]
    needed = {need for entry in packages.values() for need in entry.get("Requirements", ())}
    return [name for name in packages if name not in (*needed, *_PACKAGES)]


def installed(names: list[str], pin: Pin | None = None) -> dict[str, str]:
    """The versions of R and of these packages, "" for one that is absent."""
    task = Task("packages", {"names": " ".join(["base", *names])})
    result = Session(1, pin=pin).solve([task])[0].check()
    return {**result.runtime, **dict(zip(names, result.texts("versions")[1:], strict=True))}


def lock_differences(run: Path, pin: Pin | None) -> list[str]:
    """This machine's R against the working folder's lock, or else the run's, or else ours."""
    path = next(one for one in (Path(LOCK), run / LOCK, RENV_LOCK) if one.is_file())
    wanted = read_lock(path)
    found = installed([name for name in wanted if name != "R"], pin)
    differences = [
        f"{name}: {found[name] or 'not installed'} here, {version} in {LOCK}"
        for name, version in wanted.items()
        if numbers(found[name]) != numbers(version) and (found[name] or path == Path(LOCK))
    ]
    return differences or [f"This machine's R packages are those of {LOCK}."]

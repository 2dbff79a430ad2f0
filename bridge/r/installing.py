"""Install and remove private copies of R. Each counts only once it is whole and has run."""

import hashlib
import json
import logging
import shutil
import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bridge import progress
from bridge.errors import BridgeError, listing
from bridge.r.channel import OUR_PACKAGES, Channel, finish, last_cause, r_version
from bridge.r.installations import MANIFEST, Installation, home, installations, matching
from bridge.r.pin import LATEST, Pin

logger = logging.getLogger("bridge")

_PARTIAL = "partial"
_UNPACKED = 4  # Times the download.


@contextmanager
def _alone() -> Iterator[None]:
    """One change at a time. What an earlier one left half done is cleared first."""
    from filelock import FileLock, Timeout

    try:
        home().mkdir(parents=True, exist_ok=True)
        lock = FileLock(home() / "lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            logger.warning("Another salmon-bridge is installing R. Waiting for it.")
            lock.acquire()
        try:
            shutil.rmtree(home() / _PARTIAL, ignore_errors=True)
            yield
        finally:
            shutil.rmtree(home() / _PARTIAL, ignore_errors=True)
            lock.release()
    except OSError as error:
        raise BridgeError(
            f"Cannot write in {home()}: {error.strerror or error}.\n"
            "Free some space, or set SALMON_BRIDGE_R_FOLDER to another folder."
        ) from None


def install(pin: Pin) -> Installation:
    """The installation that meets the pin, which is made unless it is there."""
    is_open = pin.version in (None, LATEST) and not pin.mgcv
    with _alone():
        if not is_open and (found := matching(pin)):
            return found
        if " " in str(home()):
            raise BridgeError(
                f"R cannot run from {home()}, whose name has a space.\n"
                "Set SALMON_BRIDGE_R_FOLDER to a folder without one."
            )
        channel = Channel()
        records = channel.resolve(pin)
        names = {record.name.normalized: r_version(record) for record in records}
        versions = {name[2:]: v for name, v in names.items() if name.startswith("r-")}
        versions["R"] = versions.pop("base")
        extra = hashlib.sha256(" ".join(sorted(pin.packages)).encode()).hexdigest()[:6]
        name = f"R-{versions['R']}-mgcv-{versions['mgcv']}" + (f"-{extra}" if pin.packages else "")
        is_newest = (versions["R"], versions["mgcv"]) == channel.pairs()[0]
        made = Installation(home() / name, versions, is_newest)
        if not any(one.folder == made.folder for one in installations()):
            _announce(made, records)
            _build(made, records, channel)
        return made


def _announce(made: Installation, records: Sequence[Any]) -> None:
    size, free = sum(record.size or 0 for record in records), shutil.disk_usage(home()).free
    if free < _UNPACKED * size:
        raise BridgeError(
            f"{made} needs about {_UNPACKED * size / 1e6:,.0f} MB, and {home()} has "
            f"{free / 1e6:,.0f} MB free.\nFree some space, or set SALMON_BRIDGE_R_FOLDER."
        )
    logger.warning(
        f"Installing {made} in {made.folder}: {size / 1e6:,.0f} MB to download, and about "
        f"{_UNPACKED * size / 1e6:,.0f} MB on disk."
    )
    if absent := [name for name in OUR_PACKAGES if name not in made.versions]:
        logger.warning(
            f"There is no build of {listing(absent)} for this R. Models that need it will fail."
        )


def _build(made: Installation, records: list[Any], channel: Channel) -> None:
    import rattler

    partial = home() / _PARTIAL
    with progress.track("Installing R's packages", len(records)) as advance:
        work = rattler.install(
            records,
            partial,
            cache_dir=home() / "packages",
            alternative_target_prefix=made.folder,  # R keeps its own path in its files.
            execute_link_scripts=False,
            show_progress=False,
            client=channel.client,
            reporter=_reporter(advance),
        )
        try:
            finish(work)
        except Exception as error:  # Its errors share no base class of their own.
            raise BridgeError(
                f"{made} could not be installed ({last_cause(error)}).\n"
                "Nothing was changed. Check the network and the disk, and try again."
            ) from None
    shutil.rmtree(made.folder, ignore_errors=True)
    partial.rename(made.folder)
    try:
        _try_out(made)
        manifest = {"versions": made.versions, "is_newest": made.is_newest}
        (made.folder / _PARTIAL).write_text(json.dumps(manifest), "utf-8")
        (made.folder / _PARTIAL).rename(made.folder / MANIFEST)
    except BaseException:
        shutil.rmtree(made.folder, ignore_errors=True)
        raise


def _reporter(advance: Callable[[int], None]) -> Any:
    from rattler import InstallerReporter

    class Counting(InstallerReporter):  # type: ignore[misc]
        def on_transaction_operation_complete(self, operation: int) -> None:
            advance(1)

    return Counting()


def _try_out(made: Installation) -> None:
    line: list[str | Path] = [made.rscript, "-e", "library(mgcv)"]
    done = subprocess.run(line, env=made.environment(), capture_output=True, check=False)
    if done.returncode:
        said = " ".join(done.stderr.decode(errors="replace").split())[-200:]
        raise BridgeError(f"{made} does not run on this system ({said}).\nTry another version.")


def remove(pin: Pin) -> list[Installation]:
    with _alone():
        found = [one for one in installations() if pin.is_met_by(one.versions)]
        for one in found:
            one.folder.rename(home() / _PARTIAL)
            shutil.rmtree(home() / _PARTIAL, ignore_errors=True)
        if found:  # The other installations have their own links to these files.
            shutil.rmtree(home() / "packages", ignore_errors=True)
        return found

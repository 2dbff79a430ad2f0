"""What conda-forge has of R, and which of its packages meet a pin."""

import asyncio
import atexit
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from bridge.errors import BridgeError, listing
from bridge.r.installations import home
from bridge.r.pin import Pin, numbers, satisfies

OUR_PACKAGES = ("nlme", "gam", "forecast")  # Besides mgcv. An old R does not have them all.
OLDEST = (3, 5)


class NoSuchR(BridgeError):
    """The channel has no R that meets a pin."""


def _let_threads_leave() -> None:
    """One of rattler's threads is still in Python just after it hands over a result. If Python ends
    at that moment, the process aborts. Nothing says when the thread has left, so we give it time.
    """
    time.sleep(0.25)


def finish(work: Any) -> Any:
    """Run a coroutine to its end, also where a notebook has a loop running already."""
    atexit.unregister(_let_threads_leave)
    atexit.register(_let_threads_leave)
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return asyncio.run(work)
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, work).result()


def r_version(record: Any) -> str:
    return str(record.version).replace("_", "-")


class Channel:
    def __init__(self) -> None:
        import rattler

        self.name = os.environ.get("SALMON_BRIDGE_CHANNEL") or "conda-forge"
        self.client = rattler.Client(timeout=600)
        self._gateway = rattler.Gateway(cache_dir=home() / "index", client=self.client)
        self._platforms: list[Any] = [rattler.Subdir.current(), "noarch"]

    def _ask(self, work: Any) -> Any:
        from rattler import exceptions

        try:
            return finish(work)
        except (
            exceptions.GatewayError,
            exceptions.FetchRepoDataError,
            exceptions.IoError,
        ) as error:
            raise BridgeError(
                f"The list of packages could not be had from {self.name} ({last_cause(error)}).\n"
                "Nothing was changed. Check the network and the disk, or name a mirror in "
                "SALMON_BRIDGE_CHANNEL."
            ) from None

    def records(self, package: str) -> list[Any]:
        query = self._gateway.query(
            [self.name], self._platforms, [f"r-{package.lower()}"], recursive=False
        )
        return [record for one in self._ask(query) for record in one]

    def pairs(self) -> list[tuple[str, str]]:
        """Every version of R with every mgcv that was built for it, the newest first."""
        import rattler

        bases = {r_version(record): record for record in self.records("base")}
        found = set()
        for mgcv in self.records("mgcv"):
            needs = [rattler.MatchSpec(one) for one in mgcv.depends if one.split()[0] == "r-base"]
            for version, base in bases.items():
                if needs and numbers(version) >= OLDEST and all(one.matches(base) for one in needs):
                    found.add((version, r_version(mgcv)))
        return sorted(found, key=lambda pair: tuple(map(numbers, pair)), reverse=True)

    def _solve(self, specs: Sequence[str]) -> list[Any] | None:
        import rattler
        from rattler.exceptions import SolverError

        system = rattler.VirtualPackage.detect()
        with suppress(SolverError):
            work = rattler.solve(
                [self.name], specs, self._gateway, self._platforms, virtual_packages=system
            )
            return list(self._ask(work))
        return None

    def resolve(self, pin: Pin) -> list[Any]:
        """The packages of the newest R that meets the pin, with as many of ours as it can have."""
        pairs = self.pairs()
        fitting = [
            one for one in pairs if satisfies(one[0], pin.version) and satisfies(one[1], pin.mgcv)
        ]
        if not fitting:
            raise NoSuchR(f"{self.name} has no {pin} that runs here. It has:\n{describe(pairs)}")
        others = {name: version for name, version in pin.wanted.items() if name != "mgcv"}
        for name in others:
            if not self.records(name):
                raise NoSuchR(
                    f"{self.name} has no R package {name}.\nCheck its name, or use your own R."
                )
        wanted = [_spec(name, version) for name, version in others.items()]
        for r, mgcv in fitting:
            specs = [f"r-base =={r}", f"r-mgcv =={mgcv.replace('-', '_')}", *wanted]
            if records := self._solve(specs):
                for name in OUR_PACKAGES:
                    if more := self._solve([*specs, f"r-{name}"]):
                        specs, records = [*specs, f"r-{name}"], more
                return [record for record in records if not _is_for_compiling(record)]
        raise NoSuchR(
            f"{self.name} cannot give {pin} together with {listing(pin.packages) or 'what it needs'}.\n"
            f"Try another version. It has:\n{describe(pairs)}"
        )

    def nearest(self, pin: Pin) -> Pin:
        """mgcv's version matters most, since it does the fitting."""

        def distance(version: str, wanted: str | None) -> list[int]:
            return [
                abs(a - b) for a, b in zip(numbers(version), numbers(wanted or ""), strict=False)
            ]

        pairs = self.pairs()
        if not pairs:
            raise NoSuchR(f"{self.name} has no R that runs here.\nInstall R yourself.")
        r, mgcv = min(
            pairs, key=lambda one: (distance(one[1], pin.mgcv), distance(one[0], pin.version))
        )
        return Pin(r, mgcv, pin.packages)


def _spec(package: str, version: str | None) -> str:
    return f"r-{package.lower()}" + (f" {version.replace('-', '_')}.*" if version else "")


def _is_for_compiling(record: Any) -> bool:
    """R's package asks for compilers, which are two thirds of the download and are never run."""
    name = record.name.normalized
    tools = ("gcc", "gxx", "gfortran", "binutils", "sysroot", "kernel-headers")
    is_tool = name.startswith(tools) or "-devel_" in name
    return sys.platform == "linux" and is_tool and "_linux-" in name


def describe(pairs: Sequence[tuple[str, str]]) -> str:
    series: dict[str, tuple[dict[str, None], dict[str, None]]] = {}
    for r, mgcv in reversed(pairs):
        rs, mgcvs = series.setdefault(r.rpartition(".")[0], ({}, {}))
        rs[r] = mgcvs[mgcv] = None
    return "\n".join(
        f"  R {', '.join(rs)}: mgcv {', '.join(mgcvs)}" for rs, mgcvs in series.values()
    )


def last_cause(error: BaseException) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return (lines[-1] if lines else type(error).__name__)[:160]

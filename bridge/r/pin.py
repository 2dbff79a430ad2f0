"""A wish for a certain R: its version, mgcv's, and other packages."""

import os
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bridge.errors import BridgeError

if TYPE_CHECKING:
    from bridge.options.study import RVersion

LATEST = "latest"


def numbers(version: str) -> tuple[int, ...]:
    """R writes 1.8-41, and conda-forge 1.8_41."""
    return tuple(map(int, re.findall(r"\d+", version)))


def satisfies(version: str | None, wanted: str | None) -> bool:
    """4.2.2 satisfies 4.2."""
    if wanted in (None, LATEST):
        return bool(version)
    return numbers(version or "")[: len(numbers(str(wanted)))] == numbers(str(wanted))


@dataclass(frozen=True)
class Pin:
    version: str | None = None
    mgcv: str | None = None
    packages: tuple[str, ...] = ()  # Each as `dplyr` or `dplyr=1.1.4`.

    def __post_init__(self) -> None:
        for what, version in (("R", self.version), ("mgcv", self.mgcv)):
            if version not in (None, LATEST) and not re.fullmatch(r"\d+([._-]\d+)*", str(version)):
                example = "4.2" if what == "R" else "1.8-41"
                raise BridgeError(
                    f"{version!r} is not a version of {what}.\nWrite it as {example}."
                )
        for package in self.packages:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9.]*(=\d+([._-]\d+)*)?", package):
                raise BridgeError(
                    f"{package!r} is not an R package.\nWrite it as dplyr or dplyr=1.1.4."
                )

    @classmethod
    def of(cls, section: "RVersion") -> "Pin | None":
        return cls.parse(section.version, section.mgcv, tuple(section.packages))

    @classmethod
    def parse(
        cls, text: str | None, mgcv: str | None = None, packages: tuple[str, ...] = ()
    ) -> "Pin | None":
        """`4.4`, or `4.4/1.9-1` with mgcv's version. None if nothing is asked for."""
        version, _, own = (text or "").partition("/")
        pin = cls(version or None, mgcv or own or None, packages)
        return None if pin == cls() else pin

    @classmethod
    def by_default(cls) -> "Pin | None":
        return cls.parse(os.environ.get("SALMON_BRIDGE_R"))

    @property
    def wanted(self) -> dict[str, str | None]:
        """Each package, with its version if one is asked for."""
        pairs = (package.partition("=") for package in self.packages)
        return {"mgcv": self.mgcv} | {name: version or None for name, _, version in pairs}

    def is_met_by(self, versions: dict[str, str]) -> bool:
        have = {name.casefold(): version for name, version in versions.items()}
        wanted = {"R": self.version, **self.wanted}
        return all(satisfies(have.get(name.casefold()), one) for name, one in wanted.items())

    def __str__(self) -> str:
        r = f"R {self.version}" if self.version not in (None, LATEST) else "R"
        return r + (f" with mgcv {self.mgcv}" if self.mgcv else "")

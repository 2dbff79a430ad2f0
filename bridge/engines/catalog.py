"""One record for each engine. Nothing else knows how the engines differ."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Engine:
    name: str
    # The function that makes the same fit in an exported script, with a family and without.
    r_function: str
    r_function_if_linear: str | None = None
    in_r: bool = True
    # Whether a smooth is mgcv's s(x, k = 4), with a basis size, or the gam package's s(x, 4).
    has_bases: bool = False


NATIVE = Engine("native", "glm", r_function_if_linear="lm", in_r=False)
MGCV = Engine("mgcv", "mgcv::gam", has_bases=True)
GAM = Engine("gam", "backfit")

ENGINES = {engine.name: engine for engine in (MGCV, GAM, NATIVE)}

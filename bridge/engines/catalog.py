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
    fitter: str = ""  # The function that a worker calls.
    own_arguments: tuple[str, ...] = ()  # Those that only this engine takes.


NATIVE = Engine("native", "glm", r_function_if_linear="lm", in_r=False)
MGCV = Engine("mgcv", "mgcv::gam", has_bases=True, fitter="mgcv::gam")
BAM = Engine(
    "bam",
    "mgcv::bam",
    has_bases=True,
    fitter="mgcv::bam",
    own_arguments=("discrete", "rho", "AR.start", "chunk.size", "use.chol", "samfrac"),
)
GAMM = Engine(
    "gamm",
    "mixed_gam",
    has_bases=True,
    fitter="mgcv::gamm",
    own_arguments=("correlation", "random", "niterPQL"),
)
GAM = Engine("gam", "backfit", fitter="gam::gam")

ENGINES = {engine.name: engine for engine in (MGCV, BAM, GAMM, GAM, NATIVE)}

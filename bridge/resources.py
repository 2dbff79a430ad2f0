"""Where the R scripts, the bundled studies and renv.lock are, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_files" if (_PACKAGE / "_files").is_dir() else _PACKAGE.parent

R_SCRIPTS = _ROOT / "r_scripts"
STUDIES = _ROOT / "data"
RENV_LOCK = _ROOT / "renv.lock"


def bundled_studies() -> dict[str, Path]:
    """`queets` for data/queets/study.toml, and `queets/paper` for the file beside it."""
    found = sorted(STUDIES.glob("*/*.toml"))
    return {f"{p.parent.name}/{p.stem}".removesuffix("/study"): p for p in found}

"""What `run` and `run.cmd` do: set up whatever is missing, then run the command, tests or docs.

It uses only Python's own library. As root on Debian or Ubuntu, R comes from apt. Anywhere else
that has no R, a private one is installed, which needs no administrator.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
R_PACKAGES = ("mgcv", "gam", "nlme", "forecast")
R_TEST_PACKAGES = ("car", "dplyr", "readr", "readxl", "here", "yaml")
EXTRAS = {"test": "test", "app": "app", "docs": "docs"}
NEEDS_NO_R = ("setup", "docs", "--help", "--version")

_ASK_R = (
    "p <- commandArgs(TRUE); "
    "cat('\\n', format(getRversion()), p[!nzchar(vapply(p, function(x) system.file(package = x), ''))])"
)


def say(text: str) -> None:
    print(f"run: {text}", file=sys.stderr, flush=True)


def venv_python(platform: str = sys.platform) -> Path:
    return VENV / ("Scripts/python.exe" if platform == "win32" else "bin/python")


def works(*line: object) -> bool:
    try:
        return subprocess.run(list(map(str, line)), capture_output=True).returncode == 0
    except OSError:
        return False


def apt_install(*packages: str) -> bool:
    if not shutil.which("apt-get") or os.geteuid() != 0:
        return False
    say(f"installing {' '.join(packages)}")
    works("apt-get", "update", "-qq")
    os.environ["DEBIAN_FRONTEND"] = "noninteractive"
    return works("apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages)


def ask_r(packages: tuple[str, ...]) -> tuple[str | None, list[str]]:
    """The version of the R on the PATH, and the packages that it lacks."""
    if not (rscript := shutil.which("Rscript")):
        return None, list(packages)
    said = subprocess.run([rscript, "-e", _ASK_R, *packages], capture_output=True, text=True)
    version, *absent = said.stdout.rpartition("\n")[2].split() or [None]
    return version, absent


def set_up_system_r(packages: tuple[str, ...]) -> str | None:
    version, absent = ask_r(packages)
    is_debians = (shutil.which("Rscript") or "/usr/bin/").startswith(("/usr/bin/", "/bin/"))
    names = [f"r-cran-{name}" for name in absent]
    if absent and is_debians and apt_install("r-base-core", "r-base-dev", *names):
        version, absent = ask_r(packages)
    if version and absent:
        say(
            f"Your R lacks {', '.join(absent)}. Install them in R, or add --r latest for a private R."
        )
    return version


def once(step: str, state: str) -> Path | None:
    """The file to write `state` to when the step is done, or None if it is done already."""
    stamp = VENV / f"{step}.stamp"
    return None if stamp.exists() and stamp.read_text("utf-8") == state else stamp


def pip_install(*arguments: str) -> bool:
    with (VENV / "pip.log").open("w") as log:
        line = [venv_python(), "-m", "pip", "install", "-q", "--disable-pip-version-check"]
        if os.environ.get("CI"):
            line += ["--constraint", ROOT / "constraints.txt"]
        return subprocess.run([*line, *arguments], stdout=log, stderr=log).returncode == 0


def spell_path_in_ascii() -> None:
    """pip notes this folder's path in UTF-8, and on Windows an older Python reads the note in the
    system's own encoding. With an accent in the path, it would miss the package or not start.
    """
    for note in VENV.glob("Lib/site-packages/*salmon_bridge*.pth"):
        note.write_text(f"import sys; sys.path.append({str(ROOT)!a})\n", "ascii")


def set_up_python(extra: str | None) -> None:
    if not (VENV / "pip.log").exists() or not works(venv_python(), "-c", ""):
        make = (sys.executable, "-m", "venv", "--clear", VENV)
        if not (works(*make) or (apt_install("python3-venv", "python3-dev") and works(*make))):
            sys.exit("run: Python could not make .venv. Install its venv module (python3-venv).")
    state = f"{ROOT} {hashlib.sha256((ROOT / 'pyproject.toml').read_bytes()).hexdigest()}"
    extras = f"[{extra}]" if extra else ""
    if stamp := once(f"package{extras}", state):
        say(f"installing salmon-bridge{extras} into .venv")
        if not pip_install("-e", f"{ROOT}{extras}"):
            sys.exit((VENV / "pip.log").read_text(errors="replace")[-2000:])
        spell_path_in_ascii()
        # pip compiles every package but this one, and some machines never save what Python compiles.
        works(venv_python(), "-m", "compileall", "-q", ROOT / "bridge")
        included = ["package", "package[app]"] if extra == "test" else ["package"]
        for done in (stamp, *(VENV / f"{step}.stamp" for step in included)):
            done.write_text(state, "utf-8")


def set_up_rpy2(r: str) -> None:
    """No one release of rpy2 serves every R, and it must be built against this one."""
    if stamp := once("rpy2", r):
        release = "rpy2==3.5.17" if tuple(map(int, r.split(".")[:2])) < (4, 5) else "rpy2>=3.6.7"
        say(f"installing {release} for R {r}")
        if not pip_install("--no-cache-dir", release):
            say(
                "rpy2 did not build (see .venv/pip.log). R will run under Rscript, with the same numbers."
            )
        stamp.write_text(r, "utf-8")


def main(arguments: list[str]) -> int:
    command = arguments[0] if arguments else "--help"
    packages = R_PACKAGES + (R_TEST_PACKAGES if command == "test" else ())
    r = None if command in NEEDS_NO_R else set_up_system_r(packages)
    set_up_python(EXTRAS.get(command))
    python = str(venv_python())
    if r:
        set_up_rpy2(r)
    elif command not in NEEDS_NO_R and not works(
        python, "-c", "import bridge.r.locate as r; r.find_r()"
    ):
        more = [f"--package={name}" for name in packages if name not in R_PACKAGES]
        if subprocess.run([python, "-m", "bridge", "setup", *more], stdout=sys.stderr).returncode:
            say("Models that need R will not run. Linear models will.")
    line = [python, "-P", "-m", "bridge", *arguments]
    if command == "test":
        os.chdir(ROOT)
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(name, "1")  # Each core already has its own share of the tests.
        line = [python, "-m", "pytest", "-n", "auto", "--dist", "worksteal", *arguments[1:]]
    if command == "docs":
        os.chdir(ROOT)
        line = [python, "-m", "mkdocs", *(arguments[1:] or ["build"])]
    if sys.platform != "win32":
        os.execv(python, line)
    try:
        return subprocess.run(line).returncode
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

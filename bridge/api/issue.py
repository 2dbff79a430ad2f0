"""Mark a run as the forecast that was issued."""

import os
from pathlib import Path

from bridge.errors import BridgeError
from bridge.runs import issued
from bridge.runs.run import Run, load_run


def issue(folder: str | os.PathLike[str]) -> Run:
    """Mark a saved run as issued, so that it is kept for good and later runs answer for it.

    The next run that is saved to the same folder moves this one to `issued/YEAR/` there. It then
    reports this forecast against the run that came, and lists what has changed in the data.

    Args:
        folder: The folder that the run was saved to.

    Examples:
        >>> bridge.forecast("queets.csv", target="adults", year=2002).save("coho")
        >>> bridge.issue("coho").record["issued"][:2]
        '20'
    """
    run = load_run(folder)
    if not run.forecast["selected"].any():
        raise BridgeError(f"{folder} holds no forecast.\nIssue a run that has made one.")
    issued.mark(Path(folder))
    return load_run(folder)

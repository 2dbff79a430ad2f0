"""At install time, narrow the `r` extra to the rpy2 that loads with this machine's R.

No one release serves every R: 3.6.7 needs R 4.5, and R 4.6 needs 3.6.7.
"""

import re
import subprocess

from hatchling.metadata.plugin.interface import MetadataHookInterface


class ChooseRpy2(MetadataHookInterface):
    def update(self, metadata: dict) -> None:
        try:
            said = subprocess.run(["Rscript", "--version"], capture_output=True, text=True)
        except OSError:
            return
        if found := re.search(r"(\d+)\.(\d+)", said.stdout + said.stderr):
            is_older = tuple(map(int, found.groups())) < (4, 5)
            metadata["optional-dependencies"]["r"] = ["rpy2==3.5.17" if is_older else "rpy2>=3.6.7"]

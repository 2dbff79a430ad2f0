"""Install conda-forge's Python for Windows into a folder, from any system.

python get_python.py FOLDER CACHE
"""

import os
import sys
from pathlib import Path

import rattler

from bridge.r.channel import finish


async def install(folder: Path, cache: Path) -> None:
    channel = os.environ.get("SALMON_BRIDGE_CHANNEL") or "conda-forge"
    windows, client = rattler.Subdir("win-64"), rattler.Client(timeout=120)
    gateway = rattler.Gateway(cache_dir=cache / "index", client=client)
    records = await rattler.solve([channel], ["python 3.11.*"], gateway, [windows, "noarch"])
    await rattler.install(
        records,
        folder,
        cache_dir=cache / "packages",
        platform=windows,
        execute_link_scripts=False,
        show_progress=False,
        client=client,
    )


if __name__ == "__main__":
    finish(install(*map(Path, sys.argv[1:])))

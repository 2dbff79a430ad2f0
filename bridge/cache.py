"""Where downloads and private copies of R are kept."""

import os
from pathlib import Path

from platformdirs import user_cache_path

NAME = "salmon-bridge"


def cache_folder() -> Path:
    given = os.environ.get("SALMON_BRIDGE_CACHE")
    return Path(given or user_cache_path(NAME, appauthor=False, opinion=False))

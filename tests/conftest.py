import os
import shutil

import pandas as pd
import pytest

from tests.support import QUEETS, SHARED

os.environ["SALMON_BRIDGE_DATA"] = str(SHARED / "data")
# No test may reach the network: a download that is not mocked goes to a closed loopback port.
os.environ["SALMON_BRIDGE_MIRROR"] = "http://127.0.0.1:9"
os.environ["no_proxy"] = "127.0.0.1"

NEEDS = {
    "r": ("R", lambda: shutil.which("Rscript")),
    "shared": ("the real data in ../shared", SHARED.is_dir),
    "chromium": ("Chromium", lambda: shutil.which("chromium")),
}


def pytest_runtest_setup(item):
    for marker, (what, present) in NEEDS.items():
        if item.get_closest_marker(marker) and not present():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"This test needs {what}.")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["SALMON_BRIDGE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def queets():
    """Table 1 of Wang et al., with the run of 2002 still to come."""
    table = pd.read_csv(QUEETS).astype({"adults": float})
    table.loc[23, "adults"] = None
    return table


@pytest.fixture
def no_r(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)

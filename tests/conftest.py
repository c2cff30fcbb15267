import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets and workloads, named by DUCKMINE_SHARED."""
    folder = Path(os.environ.get("DUCKMINE_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("set DUCKMINE_SHARED to the folder of public data sets")
    return folder

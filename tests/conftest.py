import os
import signal
from pathlib import Path
from typing import NamedTuple

import pytest

import duckmine
from duckmine import cli as command_line

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("DUCKMINE_SHARED", ROOT.parent / "shared")).absolute()


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets and workloads, named by DUCKMINE_SHARED."""
    if not (SHARED / "data").is_dir():
        pytest.skip("set DUCKMINE_SHARED to the folder of public data sets")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A job that a script starts in the background ignores Ctrl-C, and so would its children."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def db():
    with duckmine.connect() as database:
        yield database


@pytest.fixture(params=["sql", "native"])
def engine(request):
    return request.param


@pytest.fixture(params=["objects", "attributes"])
def search(request):
    return request.param


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = command_line.run([str(argument) for argument in arguments])
        return Outcome(status, *capfd.readouterr())

    return run

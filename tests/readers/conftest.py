import pytest

import duckmine
from tests.readers.samples import spelt_out


@pytest.fixture(scope="module")
def database():
    with duckmine.connect() as opened:
        yield opened


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(database, save):
    """Load text or bytes by way of a file."""
    return lambda content, name="data.csv", **options: database.load(save(content, name), **options)


@pytest.fixture
def read_lines(read):
    """Load a file whose lines are given with ` / ` between them, and its tabs as `→`."""
    return lambda text, name="data.csv", **options: read(spelt_out(text), name, **options)

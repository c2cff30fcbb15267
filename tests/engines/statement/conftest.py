import duckdb
import pytest


@pytest.fixture
def bare():
    """A connection that duckmine has never seen."""
    with duckdb.connect(config={"threads": 1}) as connection:
        yield connection

"""A job that replaces a dataset, a result and a file over and over, and the check of what it leaves when it dies."""

import itertools

import pyarrow.parquet as pq

import duckmine
from tests.tables import supports

STEPS = ("dataset", "result", "file")
_PERIODS = (29, 31)
_OBJECTS = 29 * 31
# One closed set for each choice of a remainder, or of none, in each period.
_PATTERNS = 30 * 32


def run_night(folder, night, done=lambda step: None):
    baskets = [[f"night {night}", *(f"{row % period} of {period}" for period in _PERIODS)] for row in range(_OBJECTS)]
    with duckmine.connect(folder / "s.duckdb") as db:
        dataset = db.load(baskets, "d", replace=True)
        done("dataset")
        result = dataset.mine(name="r", replace=True, engine="sql", search="attributes")
        done("result")
        result.export(folder / "out.parquet", objects=True)
        done("file")


def nights_kept(folder):
    """The night that each of the three comes from. Each must be whole, and the store must hold nothing else."""

    def night_of(patterns):
        assert len(patterns) == _PATTERNS
        (item,) = frozenset.intersection(*map(frozenset, patterns))
        return int(item.removeprefix("night "))

    with duckmine.connect(folder / "s.duckdb", read_only=True) as db:
        assert db.sql("SELECT count(*) FROM d_incidence").fetchall() == [(_OBJECTS * (len(_PERIODS) + 1),)]
        assert db.sql("SELECT count(*) FROM r").fetchall() == [(_PATTERNS,)]
        owners = db.sql("SELECT id FROM _duckmine.datasets UNION ALL SELECT id FROM _duckmine.results").fetchall()
        tables = db.sql("SELECT split_part(table_name, '_', 1) FROM duckdb_tables() WHERE '_' IN table_name").fetchall()
        assert set(tables) == set(owners)
        (first,) = db.dataset("d").closure([])
        nights = {"dataset": int(first.removeprefix("night ")), "result": night_of(supports(db.result("r")))}
    return nights | {"file": night_of(pq.read_table(folder / "out.parquet", columns=["items"])["items"].to_pylist())}


def run_forever(folder, first_night, pipe):
    """Sends each step that it has finished."""
    pipe.send(("start", first_night))
    for night in itertools.count(first_night):
        run_night(folder, night, lambda step, night=night: pipe.send((step, night)))

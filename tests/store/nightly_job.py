"""A job that replaces a dataset, a result and a file and appends, over and over; and what it leaves when it dies."""

import itertools
import os
import uuid

import pyarrow.parquet as pq

import duckmine
from tests.tables import supports

STEPS = ("dataset", "result", "file", "append")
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
        day = {"order": [f"{night} {uuid.uuid4()}"] * 2, "product": ["tea", "jam"], "paid": [night, 0.5]}
        db.load(day, "sales", append="sales" in db, value="paid")
        done("append")


def nights_kept(folder):
    """The night that each step's work comes from. Each must be whole, and the store must hold nothing else."""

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
        days = [int(name.split()[0]) for name in db.dataset("sales").objects["object"].to_pylist()]
        assert db.sql("SELECT sum(value) FROM sales_incidence").fetchall() == [(sum(days) + len(days) / 2,)]
        nights["append"] = days[-1]
    return nights | {"file": night_of(pq.read_table(folder / "out.parquet", columns=["items"])["items"].to_pylist())}


def run_forever(folder, first_night, pipe):
    """Sends each step that it has finished."""
    pipe.send(("start", first_night))
    for night in itertools.count(first_night):
        run_night(folder, night, lambda step, night=night: pipe.send((step, night)))


def spill_forever(folder, rows):
    """Loads scattered rows that do not fit the budget, and searches them in parts."""
    os.environ["DUCKMINE_PART_BYTES"] = "4000000"
    lines = f"SELECT md5((range % {rows // 4})::VARCHAR) AS id, range % 7 AS item FROM range({rows})"
    with duckmine.connect(folder / "s.duckdb") as db:
        while True:
            db.load(lines, "large", replace=True, id="id", item="item", memory="64MB").count(memory="64MB")

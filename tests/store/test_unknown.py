"""The cells that were not measured stay with their dataset."""

import numpy as np
import pyarrow as pa

import duckmine
from duckmine.store.source_data import UNKNOWN_SCHEMA, SourceData

CELLS = [{"source_column": "b", "object_id": 1}]


def source():
    ids = np.array([0, 1], np.int32)
    names = pa.table({"attribute": ["a", "b"]}), pa.table({"object": ["x", "y"]})
    return SourceData(*names, ids, ids * 0, unknown=pa.Table.from_pylist(CELLS, UNKNOWN_SCHEMA))


def test_they_are_stored_copied_and_dropped(tmp_path):
    with duckmine.connect(tmp_path / "store.duckdb") as db:
        db.load(source(), "named")
        db.load(source()).mine(name="of_a_copy")
        db.load([["a"]], "whole")
    with duckmine.connect(tmp_path / "store.duckdb") as db:
        assert db.dataset("named").__duckmine_context__().unknown().to_pylist() == CELLS
        assert db.dataset("whole").__duckmine_context__().unknown().to_pylist() == []
        tables = "SELECT table_name FROM duckdb_tables() WHERE table_name LIKE '%unknown'"
        assert len(db.sql(tables).fetchall()) == 2
        db.drop("named", "of_a_copy")
        assert not db.sql(tables).fetchall()

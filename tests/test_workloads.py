"""Counts that come from outside the project."""

import csv

import duckdb
import pytest

from tests.conftest import SHARED

WORKLOADS = list(csv.DictReader((SHARED / "workloads.csv").open())) if (SHARED / "workloads.csv").exists() else [{}]


@pytest.mark.parametrize("workload", WORKLOADS, ids=lambda workload: workload.get("name", "absent"))
def test_each_workload_gives_its_count(db, shared, workload):
    wide = {"id": "sample", "labels": "class", "discretize": workload["discretize"]} if workload["discretize"] else {}
    weights = shared / workload["attribute_table"] if workload["attribute_table"] else None
    dataset = db.load(shared / workload["source"], attribute_table=weights, **wide)
    count = dataset.count(workload["where"], min_support=workload["min_support"], engine="native")
    assert count == int(workload["closed_sets"])


def test_colon_from_the_command_line(cli, shared, engine):
    source = shared / "data" / "expression" / "colon_alon.csv.gz"
    loading = "--id", "sample", "--labels", "class", "--discretize", "quantile:0.8"
    query = "mine", source, *loading, "--min-support", 8, "--engine", engine
    assert cli(*query, "--count").out == "83100\n"
    assert cli(*query, "-o", "out.parquet").status == cli(*query, "--db", "s.duckdb", "--name", "hits").status == 0
    with duckdb.connect("s.duckdb") as plain:
        both = "SELECT count(DISTINCT items) FROM hits JOIN 'out.parquet' USING (items, support)"
        assert plain.sql(both).fetchall() == [(83100,)]

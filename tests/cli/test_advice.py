"""A contrast that cannot succeed prints a whole command that can."""

import shlex

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import duckmine


@pytest.fixture
def dense(tmp_path):
    """120 samples of 800 genes, of which the first tells the classes apart."""
    values = np.random.default_rng(0).random((120, 800)) < 0.5
    values[:, 0] = np.arange(120) < 60
    genes = {f"g{number}": column for number, column in enumerate(values.T)}
    pq.write_table(pa.table({"class": ["it's"] * 60 + ["other"] * 60, **genes}), path := tmp_path / "a b.parquet")
    return path


@pytest.mark.parametrize("where", [[], ["--where=NOT 'g9' IN items"], ["--where", "size(\"attribute\" = 'g9') = 0"]])
def test_the_command_that_is_printed_finds_the_marker(cli, dense, where, tmp_path):
    flags = ["--labels", "class", "--target", "class = 'it''s'", "--kind", "closed", "--correction", "fdr", "--top", 1]
    refused = cli("contrast", dense, *flags, *where, "--db", tmp_path / "db", "--name", "hits")
    program, *arguments = shlex.split(refused.err.splitlines()[-1])
    assert (refused.status, program, arguments.count("--kind")) == (3, "duckmine", 1)
    assert cli(*arguments).status == 0
    with duckmine.connect(tmp_path / "db") as db:
        assert db["hits"].to_arrow().select(["items", "closure"]).to_pylist() == [{"items": ["g0"], "closure": ["g0"]}]
        assert db.sql("SELECT closure FROM hits").fetchall() == [(["g0"],)]
        db["hits"].report(tmp_path / "hits.html")
        db["hits"].write(f"sqlite:///{tmp_path / 'hits.sqlite'}")
        db["hits"].export(tmp_path / "hits.csv")
    assert (tmp_path / "hits.csv").read_text().strip().endswith('"[""g0""]"')

"""A contrast that gives advice ends with a whole command."""

import shlex

import numpy as np
import pytest


def write_table(path, attributes, objects, planted):
    cells = (np.random.default_rng(0).random((objects, attributes + 1)) < 0.5).astype(int)
    if planted:
        cells[:, 0] = cells[:, 1]
    header = ",".join(["ill", *(f"g{n}" for n in range(attributes)), "site"])
    np.savetxt(path, np.column_stack([cells, np.arange(objects) % 2]), "%d", ",", header=header, comments="")


@pytest.mark.parametrize(
    ("table", "per", "status"),
    [((1200, 300, True), [], 3), ((20, 16, False), [], 0), ((20, 16, False), ["--per", "site"], 0)],
    ids=["refused", "nothing found", "in segments"],
)
def test_the_advice_takes_the_place_of_the_flags_that_it_names(cli, tmp_path, table, status, per):
    write_table(tmp_path / "study.csv", *table)
    kept = ["contrast", "study.csv", "--labels=ill", "--labels=site", "--target=ill", "--correction=permutation", *per]
    first = cli(*kept, "--kind=closed", "--where", "support >= 1")
    assert first.status == status
    (command,) = (shlex.split(line) for line in first.err.splitlines() if line.startswith("  duckmine "))
    assert command[1:-1] == [*kept, "--kind", "generators", "--where"]
    assert command[-1].startswith("(support >= 1) AND size <= ")


@pytest.mark.parametrize("name", ["hits", "my hits", "order", "a-b", "lab.x", "other.x", 'it\'s "$x"'])
def test_the_command_that_reads_a_stored_result_works(cli, tmp_path, name):
    (tmp_path / "baskets.csv").write_text("tea,milk\ntea\n")
    assert cli("sql", "CREATE SCHEMA lab", "--db", "my shop.duckdb").status == 0
    said = cli("mine", "baskets.csv", "--db", "my shop.duckdb", "--name", name).err
    read = cli(*shlex.split(said.partition("Read it with duckmine ")[2]))
    assert read.status == 0 and "milk" in read.out

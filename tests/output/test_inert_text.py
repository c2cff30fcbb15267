"""Names that a spreadsheet would run, or a reader would take for quoting."""

import csv
import io

import duckmine

NAMES = ["=1+1", " +1", "-x", "@y", "'tis", '"big box', "plain"]


def test_a_tsv_cell_is_text_and_gives_its_name_back(cli):
    listed = ", ".join("'" + name.replace("'", "''") + "'" for name in NAMES)
    printed = cli("sql", f"SELECT unnest([{listed}]) AS name, -1 AS number", "--format", "table").out
    rows = list(csv.reader(io.StringIO(printed), delimiter="\t"))[1:]
    assert rows == [[f"'{name}" if name in NAMES[:5] else name, "-1"] for name in NAMES]


def test_a_gene_is_text(tmp_path):
    result = duckmine.mine([NAMES], engine="sql")
    result.export(tmp_path / "sets.gmt", background=tmp_path / "all.txt")
    expected = [name if name == "plain" else f"'{name}" for name in NAMES]
    assert (tmp_path / "sets.gmt").read_text().rstrip("\n").split("\t")[2:] == expected
    assert (tmp_path / "all.txt").read_text().splitlines() == expected

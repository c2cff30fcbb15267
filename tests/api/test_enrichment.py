import gzip
from random import Random

import pandas as pd
import pytest
from scipy import stats

from duckmine import InputError
from duckmine.cli import run

PROBES = [f"p{number}" for number in range(30)]
# Two probes for most genes, one with two genes and one with none.
SYMBOLS = {probe: [f"G{number // 2}"] for number, probe in enumerate(PROBES)} | {"p0": ["G0", "H"], "p1": []}


def gene_sets(genes):
    random = Random(0)
    sets = {f"set {number}": [*random.sample(genes, random.randint(1, 9)), "elsewhere"] for number in range(12)}
    return sets | {"foreign": ["unmeasured"]}


@pytest.fixture(params=["quantile:0.5", "quantile:0.3,0.7", "frequency:3"])
def found(db, request):
    random = Random(1)
    table = {probe: [random.random() for _ in range(8)] for probe in PROBES}
    symbols = {"probe": PROBES, "symbol": [" /// ".join(genes) for genes in SYMBOLS.values()]}
    return db.load(table, discretize=request.param, attribute_table=symbols).mine(min_support=3)


def expected_rows(found, sets, genes_of):
    universe = {gene for probe in PROBES for gene in genes_of(probe)}
    sets = {name: known for name, genes in sets.items() if (known := universe & set(genes))}
    rows = {}
    for pattern in found.to_arrow().to_pylist():
        own = {gene for item in pattern["items"] for gene in genes_of(item.partition("=")[0])}
        p = [stats.hypergeom.sf(len(own & genes) - 1, len(universe), len(genes), len(own)) for genes in sets.values()]
        for (name, genes), *figures in zip(sets.items(), p, stats.false_discovery_control(p), strict=True):
            if own & genes:
                rows[pattern["pattern_id"], name] = pytest.approx((len(own & genes), len(genes), *figures))
    return rows


def rows_of(table):
    assert table.column_names == ["pattern_id", "gene_set", "overlap", "set_size", "p_value", "adjusted_p"]
    rows = [tuple(row.values()) for row in table.to_pylist()]
    assert rows == sorted(rows, key=lambda row: (row[0], row[4], row[1])) and len(rows) > 20
    return {row[:2]: row[2:] for row in rows}


def test_a_gene_counts_once_whatever_its_levels(found):
    sets = gene_sets(PROBES)
    assert rows_of(found.enrich(sets)) == expected_rows(found, sets, lambda probe: [probe])


@pytest.mark.parametrize("names", ["symbol", None])
def test_sets_of_symbols_are_met_through_the_attribute_table(found, names):
    sets = gene_sets(["H", *(f"G{number}" for number in range(15))])
    assert rows_of(found.enrich(sets, names=names)) == expected_rows(found, sets, SYMBOLS.get)


@pytest.mark.parametrize(
    "content",
    [
        b"one\tabout\ta\tb\tb\ntwo\t\tc\n",
        b'\xef\xbb\xbfone\t"about, it"\ta\t b \r\n\t\t\t\r\ntwo\tna\tc\t\t',
        b"# saved from Enrichr\none\t\ta,1.0\tb,0.5\ntwo\t\tc,1.0\none\t\tb\ta\n",
        gzip.compress(b'one\t5" end\ta\tb\ntwo\t-\tc\n', mtime=0),
    ],
)
def test_spellings_of_a_gmt_file(db, tmp_path, content):
    (tmp_path / "sets.gmt").write_bytes(content)
    found = db.load([["a", "b"], ["c"], ["d"]]).mine()
    assert found.enrich(tmp_path / "sets.gmt").equals(found.enrich({"one": ["a", "b"], "two": ["c"]}))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("one,about,a,b\n", "line 1 is no gene set"),
        ("one\tx\ta\none\tx\tb\n", "line 2: an earlier set"),
        ("one\tx\tA\n", "such as 'A', is among"),
        ('one\t"odd\ta\ntwo\tend"\tb\n', "line 1 opens a quote"),
        ("one\ta\n", "hold no gene"),
    ],
)
def test_bad_gene_sets(db, tmp_path, content, message):
    (tmp_path / "sets.gmt").write_text(content)
    with pytest.raises(InputError, match=message):
        db.load([["a", "b"], ["c"]]).mine().enrich(tmp_path / "sets.gmt")


def test_a_gene_in_the_place_of_a_description_is_pointed_out(db, tmp_path):
    (tmp_path / "sets.gmt").write_text("one\ta\tb\ntwo\tc\ta\nempty\t\n")
    assert (
        b"though 'a' is one" in db.load([["a", "b"]]).mine().enrich(tmp_path / "sets.gmt").schema.metadata[b"duckmine"]
    )


def test_the_command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.dat").write_text("1 2\n1 2\n3 4\n")
    (tmp_path / "sets.gmt").write_text("first\t\t1\t2\t9\n")
    assert run(["mine", "data.dat", "--min-support", "2", "--db", "d.duckdb", "--name", "hits"]) == 0
    assert run(["enrich", "hits", "--sets", "sets.gmt", "--db", "d.duckdb", "-o", "out.csv"]) == 0
    assert "4 genes" in capfd.readouterr().err
    assert pd.read_csv("out.csv").iloc[0, 1:].tolist() == ["first", 2, 2, *[pytest.approx(1 / 6)] * 2]

import gzip
import io
import sys

import anndata
import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
import scipy.sparse

from duckmine import InputError
from tests.readers.views import attributes, brief, notes

BASKETS = [["a", "b"], [], ["b"]]
COLUMNS = {"a": [True, False, False], "b": [True, False, True]}
MARKS = np.array([[1, 1], [0, 0], [0, 1]])
LETTERS, NUMBERS = "1:a,b 2: 3:b", "1:1,2 2: 3:2"
FILES = {
    "t.dat": ("1 2 \n\n2 2\n", NUMBERS),
    "spmf.txt": ("@CONVERTED_FROM_TEXT\n@ITEM=1=a \n@ITEM=2=b\n1 2\n\n2", LETTERS),
    "t.cxt": ("B\nA title\n3\n2\n\n1\n2\n3\na\nb\nXX\n..\n.x\n", LETTERS),
    "dense.arff": ("% c\n@relation r\n@attribute a {t}\n@attribute 'b' {t} % c\n@data\nt,t\n?,?\n?,'t'\n%\n", LETTERS),
    "sparse.arff": ("@relation r\n@attribute a {0,1}\n@attribute b numeric\n@data\n{0 1, 1 1}\n{}\n{1 1}\n", LETTERS),
    "nominal.arff": (
        "@relation r\n@attribute n {4,2}\n@attribute s {'x, y',NA}\n@data\n{1 NA}\n2,?\n",
        "1:n=4,s=NA 2:n=2",
    ),
    "lists.jsonl": ('["a", "b"]\n[]\n["b"]\n', LETTERS),
    "records.jsonl": ('{"items": ["a", "b"], "id": 1}\n{"id": 2}\n{"id": 3, "items": ["b", null]}\n', LETTERS),
    "array.json": ('[["a", "b"], [], ["b"]]', LETTERS),
    "mapping.json": ('{"1": ["a", "b"], "2": [], "3": ["b"]}', LETTERS),
    "t.mtx": ("%%MatrixMarket matrix coordinate pattern general\n% c\n3 2 3\n3 2\n1 1\n1 2\n", NUMBERS),
    "array.mtx": ("%%MatrixMarket matrix array real general\n3 2\n1\n0\n0\n1\n0\n1\n", NUMBERS),
    "half.mtx": ("%%MatrixMarket matrix coordinate integer symmetric\n2 2 1\n2 1 1\n", "1:2 2:1"),
}
IN_MEMORY = {
    "lists": (lambda: BASKETS, LETTERS),
    "generator of sets": (lambda: map(set, BASKETS), LETTERS),
    "named baskets": (lambda: dict(enumerate(BASKETS, 1)), LETTERS),
    "columns": (lambda: COLUMNS, LETTERS),
    "records": (lambda: [{"a": 1, "b": 1}, {}, {"b": 1}], LETTERS),
    "rows of booleans": (lambda: MARKS.astype(bool).tolist(), NUMBERS),
    "Arrow": (lambda: pa.table(COLUMNS), LETTERS),
    "Arrow stream": (lambda: pa.table({"items": BASKETS}).to_reader(), LETTERS),
    "pandas": (lambda: pd.DataFrame(COLUMNS), LETTERS),
    "pandas, sparse": (lambda: pd.DataFrame(COLUMNS).astype(pd.SparseDtype(bool, False)), LETTERS),
    "pandas, uneven rows": (lambda: pd.DataFrame(BASKETS), LETTERS),
    "pandas, series of lists": (lambda: pd.Series(BASKETS), LETTERS),
    "pandas, named index": (lambda: pd.DataFrame(COLUMNS, pd.Index([7, 8, 9], name="k")), "7:a,b 8: 9:b"),
    "pandas, repeated index": (lambda: pd.DataFrame({"item": list("abb")}, pd.Index([7, 7, 9], name="k")), "7:a,b 9:b"),
    "Polars": (lambda: pl.DataFrame(COLUMNS), LETTERS),
    "Polars, lazy lists": (lambda: pl.LazyFrame({"items": BASKETS}), LETTERS),
    "NumPy": (lambda: MARKS, NUMBERS),
    "SciPy": (lambda: scipy.sparse.coo_matrix(MARKS), NUMBERS),
    "relation": (lambda: duckdb.sql("FROM (VALUES (1, 'a'), (1, 'b')) AS t(o, item)"), "1:a,b"),
    "query": (lambda: "SELECT ['a', 'b'] AS items", "1:a,b"),
    "open file": (lambda: io.StringIO("a,b\n1,1\n0,0\n0,1\n"), LETTERS),
}


@pytest.mark.parametrize("name", FILES)
def test_text_formats(read, name):
    text, expected = FILES[name]
    assert brief(read(text, name)) == expected
    assert brief(read(gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig")), name.upper() + ".gz")) == expected


@pytest.mark.parametrize("kind", IN_MEMORY)
def test_sources_in_memory(database, kind):
    make, expected = IN_MEMORY[kind]
    assert brief(database.load(make())) == expected


def test_a_list_of_pairs_is_long_form_when_told(database):
    assert brief(database.load([("x", "a"), ("x", "b")], layout="long")) == "x:a,b"


@pytest.mark.parametrize(
    ("source", "shape"),
    [([], (0, 0)), ([[], []], (2, 0)), (np.zeros((0, 3)), (0, 3)), (scipy.sparse.csr_array((3, 0)), (3, 0))],
)
def test_empty_sources(database, source, shape):
    assert database.load(source).shape == shape


def test_a_table_of_the_database(db):
    db.sql('CREATE SCHEMA shop; CREATE TABLE shop."order lines" AS SELECT 1 AS basket, 7 AS item')
    assert brief(db.load('shop."order lines"')) == "1:7"
    with pytest.raises(InputError, match="one SELECT"):
        db.load('DROP TABLE shop."order lines"')
    assert db.load('FROM shop."order lines"').shape == (1, 1)


def test_standard_input(database, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"1 2\n\n2\n"))))
    assert brief(database.load("-")) == NUMBERS


def test_the_summary_of_a_context_names_the_bottom_concept(read):
    assert "min_support=0" in notes(read("B\n\n1\n2\n\no\na\nb\nX.\n", "t.cxt"))


@pytest.mark.parametrize("write", [pq.write_table, pyarrow.feather.write_feather])
def test_columnar_files(database, tmp_path, write):
    write(pa.table(COLUMNS), tmp_path / "data")
    assert brief(database.load(tmp_path / "data")) == LETTERS


def test_a_wide_parquet_file_keeps_the_index_that_pandas_saved(database, tmp_path):
    frame = pd.DataFrame(np.eye(2, 700), ["x", "y"], [f"g.{number}" for number in range(700)])
    frame.to_parquet(tmp_path / "wide.parquet")
    dataset = database.load(tmp_path / "wide.parquet")
    assert (brief(dataset), dataset.shape) == ("x:g.0 y:g.1", (2, 700))


def test_a_workbook(database, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for row in (["A title"], [], [None, "id", "a", "b"], [None, 7, True, 1], [None, 8, False, 1.0]):
        book.active.append(row)
    book.create_sheet("Read me").append(["Only a remark"])
    book.save(path)
    assert brief(database.load(path)) == "7:a,b 8:b"
    book.create_sheet("More").append(["id", "c"])
    book.save(path)
    with pytest.raises(InputError, match="--sheet"):
        database.load(path)
    assert attributes(database.load(path, sheet="More", id="id")) == ["c"]


def test_anndata_as_an_object_and_as_a_file(database, tmp_path):
    cells = pd.DataFrame({"kind": pd.Categorical(["T", "B", "T"])}, ["x", "y", "z"], dtype=object)
    genes = pd.DataFrame({"length": [10, 20]}, ["a", "b"])
    cells.index, genes.index = cells.index.astype(object), genes.index.astype(object)
    annotated = anndata.AnnData(scipy.sparse.csr_matrix(MARKS * 3.0), cells, genes)
    annotated.write_h5ad(tmp_path / "cells.h5ad")
    for source in (annotated, tmp_path / "cells.h5ad"):
        dataset = database.load(source, discretize="nonzero")
        assert brief(dataset) == "x:a,b y: z:b"
        assert dataset.objects["kind"].to_pylist() == ["T", "B", "T"]
        assert dataset.attributes["length"].to_pylist() == [10, 20]


def test_a_sparse_matrix_far_too_large_to_be_dense(database):
    matrix = scipy.sparse.coo_array(([2, 3], ([0, 99_999], [5, 49_999])), (100_000, 50_000))
    dataset = database.load(matrix, discretize="nonzero")
    assert (dataset.shape, dataset.extent(["50000"])) == ((100_000, 50_000), ["100000"])


def test_gct_describes_genes_and_samples(read):
    text = "#1.3\n2\t2\t1\t1\nid\tabout\ts\tt\nage\tna\t30\t41\ng\tone\t1\t2\nh\ttwo\t1\t0\n"
    dataset = read(text, "t.gct", discretize="midrange")
    assert brief(dataset) == "s:h t:g"
    assert dataset.objects["age"].to_pylist() == [30, 41]
    assert dataset.attributes["about"].to_pylist() == ["one", "two"]


@pytest.mark.parametrize(
    ("first", "second", "suffix", "expected"),
    [
        ("id,a,b\nx,1,0\n", "id,b,a\ny,1,0\n", "csv", "x:a y:b"),
        ("a,b\nb\n", "c,d\n", "csv", "1:a,b 2:b 3:c,d"),
        ("1 2\n", "2", "dat", "1:1,2 2:2"),
    ],
)
def test_a_glob_is_one_source(database, save, first, second, suffix, expected):
    save(first, f"1.{suffix}")
    assert brief(database.load(save(second, f"2.{suffix}").with_name(f"*.{suffix}"))) == expected


def test_a_bad_cell_in_a_glob_is_placed_in_its_own_file(database, save):
    save("id,a\nx,1\ny,0\n", "1.csv")
    with pytest.raises(InputError, match=r"2\.csv, line 2, column 'a'"):
        database.load(save("id,a\nz,oops\n", "2.csv").with_name("*.csv"))


def test_a_long_load_reports_its_progress(db, save):
    reports = []
    db._store.progress = lambda task, share: reports.append((task, share))
    db.load(save("id,item\n" + "1,some item\n" * 300_000))
    shares = [share for task, share in reports if task == "Splitting lines"]
    assert len(shares) > 2
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_the_description_of_an_appended_sample_keeps_its_spelling(db, save):
    gct = "#1.3\n1\t1\t0\t1\nid\t{}\ndose\t{}\ng\t5\n"
    db.load(save(gct.format("s1", "none"), "a.gct"), "d", discretize="nonzero")
    grown = db.load(save(gct.format("s2", "0.10"), "b.gct"), "d", append=True)
    assert grown.objects["dose"].to_pylist() == ["none", "0.10"]

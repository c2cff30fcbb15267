"""Matrix Market, 10x and AnnData: their forms, their layers and the lists that name their rows and columns."""

import io
import json
import sys
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse

from duckmine import DuckmineError, InputError
from tests.readers.views import advice, brief, notes

GENES, CELLS = ["gA", "gB", "gC"], ["c1", "c2"]
COUNTS = np.array([[5, 0], [1, 3], [0, 2]])
NAMED, NONZERO = "c1:gA,gB c2:gB,gC", {"discretize": "nonzero"}
SQUARE = np.array([[4, 1, 0, 2], [0, 0, 3, 0], [0, 0, 5, 6], [0, 0, 0, 0]])
FORMS = {
    "general": SQUARE[:3],
    "symmetric": SQUARE + SQUARE.T,
    "skew-symmetric": SQUARE - SQUARE.T,
    "hermitian": SQUARE + SQUARE.T,
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, *lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines))
    return name


def market(name="matrix.mtx", counts=COUNTS):
    scipy.io.mmwrite(name, scipy.sparse.coo_array(counts), symmetry="general")
    return name


@pytest.mark.parametrize("container", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize(
    ("form", "kind"),
    [(form, kind) for form in FORMS for kind in ("i8", "u4", "f4", "c16") if (form, kind) != ("skew-symmetric", "u4")],
)
def test_every_form_that_scipy_writes(database, container, form, kind):
    scipy.io.mmwrite("t.mtx", container(FORMS[form].astype(kind)), symmetry=form)
    assert form in Path("t.mtx").read_text()
    for rule in ("nonzero", "threshold:1.5", "threshold:-1.5"):
        assert brief(database.load("t.mtx", discretize=rule)) == brief(database.load(FORMS[form], discretize=rule))


def test_complex_numbers_are_refused(database):
    scipy.io.mmwrite("t.mtx", matrix := np.array([[1, 2j], [0, 0]]))
    with pytest.raises(InputError, match=r"complex numbers.*absolute values"):
        database.load("t.mtx", **NONZERO)
    scipy.io.mmwrite("t.mtx", abs(matrix))
    assert brief(database.load("t.mtx", **NONZERO)) == "1:1,2 2:"


@pytest.mark.parametrize(
    ("matrix", "genes", "cells", "counts"),
    [
        ("counts.mtx", "genes.tsv", "barcodes.tsv", COUNTS),
        ("s1_matrix.mtx", "features.tsv", "s1_barcodes.tsv", COUNTS),
        ("s1.mtx", "s1_genes.tsv", "s1_barcodes.tsv", COUNTS),
        ("cells_x_genes.mtx", "cells_x_genes.genes.txt", "cells_x_genes.barcodes.txt", COUNTS.T),
    ],
)
def test_lists_beside_a_matrix_are_found(database, matrix, genes, cells, counts):
    write(genes, *GENES)
    write(cells, *CELLS)
    dataset = database.load(market(matrix, counts), **NONZERO)
    assert brief(dataset) == NAMED
    assert f"objects named by {cells}, attributes named by {genes}" in notes(dataset)


def test_the_list_of_another_matrix_is_not_used(database):
    write("genes.tsv", *"abcdefg")
    assert brief(database.load(market("other.mtx"), **NONZERO)) == "1:1 2:1,2 3:2"


def test_a_lone_matrix_says_which_way_it_was_read(database):
    told = notes(database.load(market(), **NONZERO))
    assert "--object-names and --attribute-names" in told
    turned = database.load(market(), objects_in=advice(told, "objects-in")[0], **NONZERO)
    assert brief(turned) == "1:1,2 2:2,3"
    assert "--objects-in" not in notes(turned)


def test_a_square_matrix_with_names_says_so_too(database):
    dataset = database.load(market(counts=np.tri(2)), object_names=CELLS, attribute_names=GENES[:2])
    assert (brief(dataset), advice(notes(dataset), "objects-in")) == ("c1:gA c2:gA,gB", ["columns"])


@pytest.mark.parametrize("lines", [None, ["c1", "c2", "c3", "c4"]], ids=["absent", "too long"])
def test_a_bad_list_of_barcodes_can_be_replaced(database, lines):
    write("features.tsv", *GENES)
    if lines:
        write("barcodes.tsv", *lines)
    with pytest.raises(InputError, match=r"barcodes.tsv.*--object-names"):
        database.load(market(), **NONZERO)
    assert brief(database.load(market(), object_names=CELLS, **NONZERO)) == NAMED


def parquet_list():
    pd.DataFrame({"gene": GENES}).to_parquet("g.parquet")
    return Path("g.parquet")


NAME_LISTS = {
    "lines": lambda: write("g.txt", *GENES),
    "a header": lambda: write("g.tsv", "gene_id", *GENES),
    "R's write.csv": lambda: write("g.csv", '"","x"', *(f'"{at}","{gene}"' for at, gene in enumerate(GENES, 1))),
    "pandas' to_csv": lambda: write("g.csv", pd.Series(GENES).to_csv()),
    "Parquet": parquet_list,
    "a query": lambda: f"SELECT unnest({GENES})",
    "an open file": lambda: io.StringIO("\r\n".join(GENES)),
    "a list": lambda: GENES,
    "rows": lambda: [(gene, 1) for gene in GENES],
    "NumPy": lambda: np.array(GENES),
    "an index": lambda: pd.Index(GENES),
    "a series": lambda: pd.Series(GENES, ["x", "y", "z"]),
    "a frame": lambda: pd.DataFrame({"length": [1, 2, 3]}, GENES),
    "Polars": lambda: pl.Series(GENES),
    "Arrow": lambda: pa.chunked_array([GENES]),
}


@pytest.mark.parametrize("kind", NAME_LISTS)
def test_names_are_given_in_any_form(database, kind):
    for source in (COUNTS.T, scipy.sparse.csr_array(COUNTS.T), market(), market("turned.mtx", COUNTS.T)):
        assert brief(database.load(source, attribute_names=NAME_LISTS[kind](), object_names=CELLS, **NONZERO)) == NAMED


def test_the_command_takes_names_and_their_descriptions(cli):
    genes, cells = write("g.txt", "gA\tX", "gB\tY", "gC\tY"), write("c.csv", "cell,kind", "c1,T", "c2,B")
    names = ["--attribute-names", genes, "--object-names", cells, "--group-items=symbol", "--keep-objects=kind = 'B'"]
    done = cli("mine", market(), *names, "--discretize=nonzero", "--format=jsonl", "--objects")
    assert [json.loads(done.out)[key] for key in ("items", "objects")] == [["Y"], ["c2"]]


def test_names_that_fit_the_other_way(database):
    with pytest.raises(InputError, match="has 3 names, but the matrix has 2 attributes") as refused:
        database.load(COUNTS, attribute_names=GENES, **NONZERO)
    way = advice(str(refused.value), "objects-in")[0]
    assert brief(database.load(COUNTS, attribute_names=GENES, objects_in=way, **NONZERO)) == "1:gA,gB 2:gB,gC"


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (lambda: set(GENES), "names in order"),
        (lambda: ["a", "a", "b"], "repeats the attribute name 'a'.*--attribute-names"),
        (lambda: ["a", None, "b"], "attribute 2 has no name"),
        (lambda: write("g.txt", "g0", *GENES), "has 4 names"),
        (lambda: "absent.txt", "no such file"),
    ],
)
def test_bad_names(database, names, message):
    with pytest.raises(InputError, match=message):
        database.load(COUNTS.T, attribute_names=names(), **NONZERO)


def put_counts(group, counts, cells):
    matrix = scipy.sparse.csc_array(counts)
    group.update(data=matrix.data, indices=matrix.indices, indptr=matrix.indptr, shape=matrix.shape)
    group["barcodes"] = np.array(cells, "S")


def ten_x(name="t.h5"):
    with h5py.File(name, "w") as root:
        put_counts(root.create_group("matrix"), COUNTS, CELLS)
        lists = {"id": GENES, "name": list("XYY"), "feature_type": ["Gene Expression"] * 3, "_all_tag_keys": ["genome"]}
        for key, values in (lists | {"genome": ["hg38"] * 3}).items():
            root[f"matrix/features/{key}"] = np.array(values, "S")
    return name


def test_10x_hdf5_version_3(database):
    dataset = database.load(ten_x("any name"), **NONZERO)
    assert brief(dataset) == NAMED
    described = {"attribute": "gA", "symbol": "X", "feature_type": "Gene Expression", "genome": "hg38"}
    assert dataset.attributes.to_pylist()[0] == described
    assert brief(database.load(ten_x(), objects_in="rows", discretize="threshold:2")) == "gA:c1 gB:c2 gC:"


def test_10x_hdf5_version_2_with_two_genomes(database):
    with h5py.File("t.h5", "w") as root:
        for genome, counts, genes, cells in [("hg", COUNTS, GENES, CELLS), ("mm", [[1, 7]], ["m"], ["c3", "c2"])]:
            put_counts(group := root.create_group(genome), np.array(counts), cells)
            group["genes"] = group["gene_names"] = np.array(genes, "S")
    dataset = database.load("t.h5", input_format="h5", **NONZERO)
    assert brief(dataset) == f"{NAMED},m c3:m"
    assert dataset.attributes["genome"].to_pylist() == ["hg", "hg", "hg", "mm"]


def test_hdf5_that_cannot_be_read(database, monkeypatch):
    with h5py.File(ten_x("stray.h5"), "r+") as root:
        root["matrix/indices"][0] = 3
    with h5py.File("other.h5", "w") as root:
        root["weights"] = [1]
    Path("cut.h5").write_bytes(Path(ten_x()).read_bytes()[:900])
    for name, message in [("stray", "do not fit its shape"), ("other", "holds 'weights'"), ("cut", "not a whole")]:
        with pytest.raises(InputError, match=message):
            database.load(f"{name}.h5", **NONZERO)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match='"h5" extra'):
        database.load("t.h5")


def annotated():
    """Counts of all genes in raw; then, for two genes, a layer of its own and X."""
    cells, genes = (pd.DataFrame(index=pd.Index(names, dtype=object)) for names in (CELLS, GENES))
    whole = anndata.AnnData(scipy.sparse.csr_matrix(COUNTS.T), cells, genes)
    data = anndata.AnnData(np.ones((2, 2)), cells, genes[:2], layers={"my counts": np.eye(2)})
    data.raw = whole
    return data


def saved():
    annotated().write_h5ad("t.h5ad")
    return "t.h5ad"


@pytest.mark.parametrize(
    "make",
    [annotated, saved, lambda: anndata.read_h5ad(saved(), backed="r"), lambda: Path(saved()).rename("t.h5")],
    ids=["object", "file", "backed", "another suffix"],
)
def test_layers(database, make):
    source = make()
    default = database.load(source)
    assert brief(default) == "c1:gA,gB c2:gA,gB"
    assert brief(database.load(source, layer=advice(notes(default), "layer")[-1])) == "c1:gA c2:gB"
    assert brief(database.load(source, layer="raw", **NONZERO)) == NAMED
    assert "--layer" not in notes(database.load(source, layer="X"))
    with pytest.raises(InputError, match="Did you mean 'my counts'"):
        database.load(source, layer="counts")


def test_raw_beside_a_layer_of_that_name_and_with_no_x(database):
    data = annotated()
    assert brief(database.load(data.raw, **NONZERO)) == NAMED
    data.layers["raw"], data.X = np.zeros((2, 2)), None
    assert brief(database.load(data, layer="raw")) == "c1: c2:"
    with pytest.raises(InputError, match=r"no matrix X.*'raw.X'.*--layer"):
        database.load(data)
    assert brief(database.load(data, layer="raw.X", **NONZERO)) == NAMED


@pytest.mark.parametrize(
    ("make", "keywords"),
    [
        (lambda: write("t.csv", "a,b", "1,0"), ["layer", "attribute_names", "object_names"]),
        (lambda: write("t.dat", "1 2"), ["layer", "attribute_names", "object_names"]),
        (lambda: [["a"], ["b", "c"]], ["layer", "attribute_names", "object_names"]),
        (ten_x, ["layer", "attribute_names", "object_names"]),
        (annotated, ["attribute_names", "object_names"]),
        (lambda: annotated().raw, ["layer"]),
        (lambda: market(counts=np.eye(2)), ["layer"]),
        (lambda: np.eye(2), ["layer"]),
    ],
)
def test_options_that_cannot_apply_are_refused(database, make, keywords):
    for keyword in keywords:
        with pytest.raises(InputError, match=f"--{keyword.replace('_', '-')} does not apply"):
            database.load(make(), **{keyword: "raw" if keyword == "layer" else CELLS})


@pytest.mark.parametrize("container", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize("rule", ["first", "last", "min", "max", "sum", "mean", "apart"])
def test_repeated_names_of_a_matrix_are_read_as_those_of_a_table(database, container, rule):
    values = np.random.default_rng(1).choice([0, 0, 0, 1, 2, 5, -3, 99], (12, 6))
    names, others = list("abacbaddefff"), list("uvwxyz")
    options = {"discretize": "threshold:0.5,1.5", "repeats": rule, "missing": "99"}
    table = {"id": names, **dict(zip(others, values.T.tolist(), strict=True))}
    for objects_in, own, other in (("rows", "object", "attribute"), ("columns", "attribute", "object")):
        lists = {f"{own}_names": names, f"{other}_names": others}
        matrix = database.load(container(values), objects_in=objects_in, **lists, **options)
        assert brief(matrix) == brief(database.load(table, id="id", objects_in=objects_in, **options))
        assert "4 repeated names" in notes(matrix)


def _with_a_repeated_gene(name):
    genes, rows = ["gA", "gA", "gC"], ["gA\t5\t0", "gA\t1\t3", "gC\t0\t2"]
    if name == "matrix.mtx":
        write("genes.tsv", *genes), write("barcodes.tsv", *CELLS)
        return market()
    if name == "a.gct":
        return write(name, "#1.2", "3\t2", "Name\tDescription\tc1\tc2", *(r.replace("\t", "\tx\t", 1) for r in rows))
    if name == "a_series_matrix.txt":
        return write(name, "!series_matrix_table_begin", "ID_REF\tc1\tc2", *rows, "!series_matrix_table_end")
    if name == "a.h5ad":
        cells = anndata.AnnData(COUNTS.T, obs=pd.DataFrame(index=CELLS))
        cells.var_names = genes
        cells.write_h5ad(name)
        return name
    with h5py.File(name, "w") as root:
        counts = scipy.sparse.csc_array(COUNTS)
        parts = {"data": counts.data, "indices": counts.indices, "indptr": counts.indptr, "shape": counts.shape}
        root.create_group("hg19").update(parts | {"genes": genes, "gene_names": genes, "barcodes": CELLS})
    return name


@pytest.mark.parametrize("name", ["matrix.mtx", "a.h5ad", "a.h5", "a.gct", "a_series_matrix.txt"])
def test_every_matrix_format_has_a_way_past_repeated_genes_and_never_ignores_keep_rows(database, name):
    source = _with_a_repeated_gene(name)
    with pytest.raises(InputError) as refusal:
        database.load(source, **NONZERO)
    read = [brief(database.load(source, repeats=rule, **NONZERO)) for rule in advice(str(refusal.value), "repeats")]
    assert read == ["c1:gA,gA.1 c2:gA.1,gC", "c1:gA c2:gC", "c1:gA c2:gA,gC"]
    if name in ("a.gct", "a_series_matrix.txt"):
        assert brief(database.load(source, keep_rows="c1 < 5", **NONZERO)) == "c1:gA c2:gA,gC"
    else:
        with pytest.raises(InputError, match=r"--keep-rows does not apply.*--keep-attributes"):
            database.load(source, keep_rows="c1 < 5", repeats="apart", **NONZERO)


@pytest.mark.parametrize("once", [iter, lambda names: io.StringIO("\n".join(names))])
def test_a_list_that_can_be_read_once_serves_a_source_that_is_read_twice(database, once):
    lists = {"attribute_names": once(GENES), "object_names": once(["c1", "c2", "c3"])}
    values = np.array([[5, 1, 0], [0, 3, 2], [9, 9, 9]])
    assert brief(database.load(values, discretize="quantile:0.5", keep_objects="object < 'c3'", **lists)) == (
        "c1:gA c2:gB,gC"
    )


def test_a_list_of_names_is_neither_recorded_nor_written_over(database):
    source, genes = market(), write("secret.txt", *GENES)
    database.load(source, "listed", attribute_names=genes, **NONZERO)
    [(details,)] = database.sql("SELECT details FROM _duckmine.datasets WHERE name = 'listed'").fetchall()
    assert "secret" not in json.dumps(json.loads(details)["options"])
    with pytest.raises(InputError, match="what this query reads"):
        database.ask(source, attribute_names=genes, **NONZERO).write(genes, "csv")


def _gives_its_own_extents(result, source):
    return (result.transform(source) != result.transform()).nnz == 0


def test_new_data_is_read_from_the_same_layer(database):
    frames = {"obs": pd.DataFrame(index=CELLS), "var": pd.DataFrame(index=GENES)}
    cells = anndata.AnnData(np.ones((2, 3)), layers={"counts": COUNTS.T}, **frames)
    result = database.load(cells, layer="counts", **NONZERO).mine()
    assert _gives_its_own_extents(result, cells)
    assert _gives_its_own_extents(result, pd.DataFrame(COUNTS.T, columns=GENES))
    assert result.transform(cells, layer="X").toarray().all()
    with pytest.raises(InputError, match="no such layer"):
        result.transform(anndata.AnnData(COUNTS.T, **frames))


@pytest.mark.parametrize("names", [GENES, ["3", "1", "2"], ["gA", "gA", "gC"]])
def test_a_new_matrix_takes_the_mined_names_unless_it_has_its_own(database, names):
    result = database.load(COUNTS.T, attribute_names=iter(names), repeats="apart", **NONZERO).mine()
    assert _gives_its_own_extents(result, COUNTS.T)
    assert _gives_its_own_extents(result, market("alone.mtx"))
    write("genes.tsv", *(["gA.1" if at and name == "gA" else name for at, name in enumerate(names)])[::-1])
    write("barcodes.tsv", *CELLS)
    assert _gives_its_own_extents(result, market(counts=COUNTS[::-1]))
    with pytest.raises(InputError, match="has 3 names, but the matrix has 4"):
        result.transform(SQUARE)


def test_new_rows_are_merged_by_the_same_rules(database):
    rows = {"id": list("aabb"), "item": list("xxxy"), "n": [2, 2, 5, 1], "day": ["01/02/2025", "02/02/2025"] * 2}
    options = {"id": "id", "item": "item", "labels": "day", "date_order": "dmy", "repeats": ["n=max", "day=first"]}
    assert _gives_its_own_extents(database.load(rows, discretize="n=threshold:3", **options).mine(), rows)
    baskets = database.load(rows, **options | {"repeats": "first"}).mine()
    assert (
        baskets.transform(write("new.dat", "@ITEM=1=x", "@ITEM=2=y", "1", "1 2"), id=[], item=[], labels=[])
        != baskets.transform()
    ).nnz == 0


def test_new_data_that_comes_once_may_lack_the_labels(database):
    result = database.load({"items": [["a"], ["a", "b"]], "kind": ["k", "l"]}, labels="kind").mine()
    assert _gives_its_own_extents(result, iter([["a"], ["a", "b"]]))


@pytest.mark.parametrize("chunks", [2, 2**24])
@pytest.mark.parametrize(("write", "array"), [(saved, "uns/more"), (ten_x, "more")])
def test_an_array_is_not_trusted_for_its_declared_size(database, write, array, chunks):
    with h5py.File(path := write(), "r+") as root:
        root.create_dataset(array, (10**9,), "i8", chunks=(chunks,))
    with pytest.raises(DuckmineError, match="larger than the file" if chunks == 2 else "takes over"):
        database.load(path, memory="1GB", **NONZERO)


@pytest.mark.parametrize(
    ("name", "cells"), [("indices", [0, -1]), ("indices", [0, 2]), ("indices", [0, 2**30]), ("indptr", [0, 2**30, 0])]
)
def test_an_entry_outside_an_anndata_matrix_is_refused(database, name, cells):
    anndata.AnnData(scipy.sparse.csr_matrix(np.eye(2))).write_h5ad("t.h5ad")
    with h5py.File("t.h5ad", "r+") as root:
        root["X"][name][:] = cells
    with pytest.raises(InputError, match="not a whole AnnData file"):
        database.load("t.h5ad")


@pytest.mark.parametrize(("name", "cells"), [("shape", [np.inf, 2]), ("features", [1]), ("data", [[1, 1]] * 4)])
def test_a_10x_file_with_a_wrong_array_is_refused(database, name, cells):
    with h5py.File(ten_x(), "r+") as root:
        del root["matrix"][name]
        root["matrix"][name] = cells
    with pytest.raises(InputError, match="not a whole 10x HDF5 file"):
        database.load("t.h5", **NONZERO)


def test_the_genes_that_an_append_does_not_mine_are_named(db):
    db.load({"gene": ["a", "b"], "s1": [1, 5]}, "d", objects_in="columns", discretize="threshold:2")
    grown = db.load({"gene": ["a", "b", "c"], "s2": [1, 5, 9]}, "d", append=True)
    assert "Not mined, since the dataset has no attribute from there: 'c'" in notes(grown)
    db.load(np.eye(2), "m", attribute_names=["a", "b"])
    assert "from there: 'c'" in notes(db.load(np.eye(3), "m", attribute_names=["a", "b", "c"], append=True))

"""Supervised cuts, normalising, the most variable columns and unknown cells, in each kind of source."""

import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from duckmine import InputError

GENES = [f"g{number}" for number in range(12)]
LAYOUTS = ["rows", "columns", "gct", "dense", "sparse", "long"]


def counts(seed, objects=15):
    """Small counts, so with many ties and zeros, and two missing values. One gene has only 0 and 1."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.poisson(random.random(12) * 4, (objects, 12)), columns=GENES, dtype=float)
    table["g3"] = random.integers(0, 2, objects) * 1.0
    table.iloc[2, 5] = table.iloc[7, 1] = np.nan
    return table.set_axis([f"s{seed}_{number}" for number in range(objects)]).rename_axis("sample")


def source_of(table, layout, folder):
    """The table as a source, with the options that it needs."""
    if layout == "rows":
        return table.reset_index(), {"id": "sample"}
    if layout == "columns":
        return table.T.rename_axis("gene").reset_index(), {"objects_in": "columns"}
    if layout == "gct":
        genes = table.T.rename_axis("Name")
        genes.insert(0, "Description", "none")
        path = folder / f"{table.index[0]}.gct"
        path.write_text(f"#1.2\n{table.shape[1]}\t{len(table)}\n" + genes.to_csv(sep="\t"))
        return path, {}
    if layout == "long":
        return table.reset_index().melt("sample", var_name="gene"), {"id": "sample", "item": "gene"}
    matrix = table.to_numpy() if layout == "dense" else scipy.sparse.csr_array(table.to_numpy())
    return matrix, {"attribute_names": list(table.columns), "object_names": list(table.index)}


def normalised(table, method):
    if method == "cpm":
        return (table * 1e6).div(table.sum(axis=1), axis=0)
    return table.rank(axis=1, pct=True) if method else table


def extents(dataset):
    return {name: set(dataset.extent([name])) for name in dataset.attributes["attribute"].to_pylist()}


def unknown_cells(dataset):
    objects, cells = dataset.objects["object"].to_pylist(), dataset.__duckmine_context__().unknown()
    return {(row["source_column"], objects[row["object_id"]]) for row in cells.to_pylist()}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("method", "most"), [("rank", None), ("cpm", 5), ("rank", 4), (None, 6)])
def test_numbers_are_normalised_then_chosen_then_cut_and_so_is_new_data(db, tmp_path, layout, method, most):
    table, new = counts(0), counts(1)
    source, options = source_of(table, layout, tmp_path)
    dataset = db.load(source, discretize="quantile:0.6", normalize=method, most_variable=most, **options)
    scaled = normalised(table, method)
    kept = scaled[[gene for gene in GENES if gene in scaled.var().nlargest(most or 12).index]]
    points = kept.quantile(0.6, interpolation="lower")
    expected = {gene: set(kept.index[kept[gene] > points[gene]]) for gene in kept}
    assert list(extents(dataset).items()) == list(expected.items())
    assert unknown_cells(dataset) == {cell for cell in [("g5", "s0_2"), ("g1", "s0_7")] if cell[0] in kept}

    found, (source, options) = dataset.mine("size = 1", kind="all"), source_of(new, layout, tmp_path)
    matrix = found.transform(source, **{key: value for key, value in options.items() if "names" in key})
    genes = [items[0] for items in found.to_arrow()["items"].to_pylist()]
    assert (matrix.toarray() == (normalised(new, method)[genes] > points[genes]).to_numpy()).all()


def test_numeric_ids_and_labels_of_new_data_are_not_normalised(db):
    table = counts(0).reset_index(drop=True).assign(patient=range(100, 115), age=range(60, 75))
    options = {"id": "patient", "labels": "age", "normalize": "cpm", "most_variable": 5}
    found = db.load(table, discretize="quantile:0.5", **options).mine()
    for new in (table, table.drop(columns=["patient", "age"])):
        assert (found.transform(new) != found.transform()).nnz == 0


def entropy_left(values, classes, point):
    sides = [Counter(c for v, c in zip(values, classes, strict=True) if (v > point) == high) for high in (0, 1)]
    return -sum(count * math.log(count / side.total()) for side in sides for count in side.values())


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("keep", [None, "batch > 0"])
def test_a_supervised_cut_has_the_greatest_information_gain(db, tmp_path, layout, keep):
    table = counts(2, 30).drop(columns="g3")
    labels = pd.DataFrame({"sample": table.index, "Kind": [*"abc" * 9, "a", None, None], "batch": np.arange(30) % 4})
    source, options = source_of(table, layout, tmp_path)
    found = extents(db.load(source, discretize="supervised:kind", object_table=labels, keep_objects=keep, **options))
    table = table.assign(kind=labels["Kind"].to_numpy())[(labels["batch"] > (0 if keep else -1)).to_numpy()]
    for gene in table.columns[:-1]:
        known = table[[gene, "kind"]].dropna()
        points = sorted(set(known[gene]))
        best = min(range(len(points) - 1), key=lambda at: round(entropy_left(*known.T.to_numpy(), points[at]), 9))
        middle = (points[best] + points[best + 1]) / 2
        assert found[f"{gene}=high"] == set(table.index[table[gene] > middle])
        assert found[f"{gene}=low"] == set(table.index[table[gene] <= middle])


def test_a_supervised_rule_cuts_between_any_two_values_and_leaves_a_constant(db):
    table = {"y": list("aabb"), "far": [-math.inf, -math.inf, math.inf, math.inf], "same": [3, 3, 3, 3]}
    table["near"] = [1.0, 1.0, *[math.nextafter(1, 2)] * 2]
    found = extents(db.load(table, labels="y", discretize="supervised:y"))
    assert found["far=low"] == found["near=low"] == {"1", "2"}
    assert found["far=high"] == found["near=high"] == {"3", "4"}
    assert found["same=low"] == found["same=high"] == set()


def test_the_most_variable_are_those_of_the_kept_objects_and_text_stays(db):
    table = {"site": list("xxxy"), "colour": list("rgrg"), "a": [1, 2, 3, 4], "b": [2, 2, 3, 90]}
    options = {"labels": "site", "discretize": "threshold:2", "most_variable": 1}
    assert list(extents(db.load(table, **options))) == ["colour=r", "colour=g", "b"]
    assert list(extents(db.load(table, keep_objects="site = 'x'", **options))) == ["colour=r", "colour=g", "a"]


def test_unknown_cells_of_text_and_truth(read_lines):
    assert unknown_cells(read_lines("id,colour,smoker / a,red,1 / b,,0 / c,blue,NA")) == {
        ("colour", "b"),
        ("smoker", "c"),
    }
    assert unknown_cells(read_lines("id,milk,tea / a,x, / b,,x")) == set()


TABLE = {"y": list("aabb"), "one": list("kkkk"), "g": [1, 2, 3, -4], "h": [5, 1, 7, 2]}


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ([["p", "q"]], {"normalize": "rank"}, "--normalize does not apply"),
        ([["p", "q"]], {"most_variable": 1}, "--most-variable does not apply"),
        (
            {"colour": ["r", "g", "r"], "size": list("sms")},
            {"most_variable": 1, "layout": "wide"},
            "columns of numbers",
        ),
        (np.eye(3), {"normalize": "rank"}, "rule for numbers"),
        (TABLE, {"normalize": "cpm", "discretize": "midrange"}, "one value is -4"),
        (TABLE, {"normalize": "rank", "discretize": "nonzero"}, "No rank is 0"),
        (TABLE, {"discretize": "supervised"}, "supervised:COLUMN"),
        (TABLE, {"discretize": "supervised:y"}, "give --labels y"),
        (TABLE, {"discretize": "supervised:one", "labels": "one"}, "only one class"),
        (TABLE, {"discretize": "supervised:h", "labels": "h"}, "4 distinct values"),
    ],
)
def test_refusals(db, source, options, message):
    with pytest.raises(InputError, match=message):
        db.load(source, **options)


def test_scoring_sql_repeats_supervised_cuts_and_refuses_normalised_ones(db):
    db.sql("CREATE TABLE new AS FROM (VALUES (1, 1), (2, 2.5), (3, 2.6)) AS rows(id, g)")
    table = {"y": list("aabb"), "g": [1, 2, 3, 4], "h": [2, 2, 3, 3]}
    found = db.load(table, labels="y", discretize="supervised:y", most_variable=1).mine("items @> ['g=low']")
    assert sorted(row[1] for row in db.sql(found.scoring_sql("new", id="id")).fetchall()) == [1, 2]
    with pytest.raises(InputError, match="normalised"):
        db.load(table, labels="y", discretize="midrange", normalize="cpm").mine().scoring_sql("new", id="id")


def test_an_appended_new_item_is_normalised_with_the_stored_ones(db):
    options = {"id": "cell", "item": "gene", "normalize": "cpm", "discretize": "threshold:400000"}
    db.load({"cell": [1, 1], "gene": ["a", "b"], "count": [1, 9]}, "d", **options)
    more = {"cell": [2, 2, 2, 3, 3], "gene": ["a", "b", "c", "a", "c"], "count": [1, 98, 1, 1, 9]}
    grown = db.load(more, "d", append=True)
    assert (grown.intent(["2"]), grown.intent(["3"])) == (["b"], ["c"])

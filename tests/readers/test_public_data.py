"""Files exactly as they were published: their shapes, and the known numbers of their concepts."""

from collections import Counter
from contextlib import chdir

import pytest

from tests.readers.views import attributes, rows

TOP_FIFTH = {"discretize": "quantile:0.8"}
EXPRESSION = {"id": "sample", "labels": "class", **TOP_FIFTH}
GOLUB_TRAIN = {"objects_in": "columns", "exclude": "call", "object_table": "as-published/actual.csv", **TOP_FIFTH}
GCT = {"object_table": "as-published/all_aml_test.cls", **TOP_FIFTH}

# The file, its options, its objects and attributes, and a column of classes with the size of each.
SHAPES = [
    ("expression/colon_alon.csv.gz", EXPRESSION, (62, 2000), ("class", [40, 22])),
    ("expression/leukemia_golub.csv.gz", EXPRESSION, (72, 7129), ("class", [47, 25])),
    ("expression/srbct_khan.csv.gz", EXPRESSION, (63, 2308), ("class", [23, 20, 12, 8])),
    ("expression/prostate_singh.csv.gz", EXPRESSION, (102, 12_600), ("class", [52, 50])),
    ("expression/lung_gordon.csv.gz", EXPRESSION, (181, 12_533), ("class", [150, 31])),
    ("expression/sage_cancer.csv.gz", EXPRESSION, (74, 516), ("class", [50, 24])),
    ("as-published/data_set_ALL_AML_train.csv", GOLUB_TRAIN, (38, 7129), ("cancer", [27, 11])),
    ("as-published/actual.csv", {}, (72, 2), None),
    ("as-published/all_aml_test.gct", GCT, (35, 7129), ("class", [21, 14])),
    ("as-published/GSE42872_series_matrix.txt.gz", TOP_FIFTH, (6, 33_297), ("title", [1] * 6)),
    ("as-published/GDS507.soft.gz", TOP_FIFTH, (17, 22_645), ("disease_state", [9, 8])),
    ("as-published/10x_v2", {"discretize": "nonzero"}, (12, 343), None),
    ("as-published/10x_v3", {"discretize": "nonzero"}, (1107, 507), None),
    ("baskets/groceries.csv", {}, (9835, 169), None),
    ("baskets/Groceries_dataset.csv", {"id": "Member_number"}, (3898, 167), None),
    ("baskets/Groceries_dataset.csv", {"id": ["Member_number", "Date"]}, (14_963, 167), None),
    ("baskets/Market_Basket_Optimisation.csv", {}, (7501, 119), None),
    ("baskets/zoo.arff", {}, (101, 15 + 6 + 7), None),
    ("baskets/vote.arff", {}, (435, 16 + 2), None),
    ("baskets/supermarket.arff", {}, (4627, 216 + 2), None),
    ("baskets/contextPasquierWithNames.txt", {}, (5, 5), None),
]
# The file, its objects and attributes, and the number of closed sets at each minimum support.
COUNTS = [
    ("fimi/chess.dat", (3196, 75), {2000: 68_968}),
    ("fimi/retail.dat.gz", (88_162, 16_470), {100: 6439}),
    ("fimi/T10I4D100K.dat.gz", (100_000, 870), {100: 26_807}),
    ("fimi/mushroom.dat", (8124, 119), {0: 238_710, 1: 238_709}),
    ("cxt/mushroom.cxt", (8124, 119), {0: 238_710, 1: 238_709}),
    ("baskets/mushrooms.csv", (8124, 119), {0: 238_710, 1: 238_709}),
    ("cxt/bob-ross.cxt", (403, 67), {0: 3463, 1: 3462}),
    ("cxt/segments.cxt", (143, 56), {0: 11_878, 1: 11_877}),
    ("cxt/liveinwater.cxt", (8, 9), {0: 19, 1: 18}),
    ("cxt/digits.cxt", (10, 7), {0: 48, 1: 48}),
    ("cxt/gewaesser.cxt", (8, 6), {0: 28, 1: 27}),
    ("cxt/music_en.cxt", (31, 11), {0: 163, 1: 162}),
    ("cxt/seasoningplanner_de.cxt", (56, 37), {0: 532, 1: 531}),
    ("cxt/tealady.cxt", (18, 14), {0: 65, 1: 64}),
    ("cxt/planets_en.cxt", (9, 7), {0: 12, 1: 11}),
    ("cxt/animals_en.cxt", (35, 11), {0: 35, 1: 34}),
]


@pytest.fixture
def load(database, shared):
    with chdir(shared / "data"):
        yield database.load


@pytest.mark.parametrize(("file", "options", "shape", "classes"), SHAPES, ids=[case[0] for case in SHAPES])
def test_shape(load, file, options, shape, classes):
    dataset = load(file, **options)
    assert dataset.shape == shape
    if classes:
        column, sizes = classes
        assert sorted(Counter(dataset.objects[column].to_pylist()).values(), reverse=True) == sizes


@pytest.mark.parametrize(("file", "shape", "counts"), COUNTS, ids=[case[0] for case in COUNTS])
def test_known_counts(load, file, shape, counts):
    dataset = load(file)
    assert dataset.shape == shape
    assert {support: dataset.count(min_support=support, engine="native") for support in counts} == counts


def test_known_counts_in_sql(load):
    assert load("cxt/music_en.cxt").count(min_support=0, engine="sql") == 163


@pytest.mark.parametrize(("folder", "entries"), [("10x_v2", 12), ("10x_v3", 23_866)])
def test_every_entry_of_a_10x_folder_is_a_pair(load, folder, entries):
    assert load(f"as-published/{folder}", discretize="nonzero").summary["pairs"] == entries


def test_golub_as_published_is_golub_as_converted(load):
    published = load("as-published/data_set_ALL_AML_train.csv", **GOLUB_TRAIN)
    converted = load("expression/leukemia_golub.csv.gz", keep_objects="object::INT <= 38", **EXPRESSION)
    assert (rows(published), attributes(published)) == (rows(converted), attributes(converted))

    def patterns(dataset, column):
        found = dataset.mine(f"support({column} = 'ALL') = 0", min_support=7, engine="native").to_arrow()
        return {(frozenset(row["items"]), row["support"]) for row in found.select(["items", "support"]).to_pylist()}

    assert patterns(published, "cancer") == patterns(converted, "class") != set()

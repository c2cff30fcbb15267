"""The tabulate method, and the masks that tall data is held in, against brute force."""

import itertools

import numpy as np
import pyarrow as pa
import pytest

import duckmine
from duckmine.mining.kinds import tabulated
from tests.slice_oracle import Requests

OBJECTS = 8300


@pytest.fixture(scope="module")
def tall():
    log = Requests(0, OBJECTS, regions=5, ranges=5, gaps=0.03)
    with duckmine.connect() as db:
        yield log, log.load(db)


def supports(result):
    rows = result.to_arrow().to_pylist()
    found = {frozenset(row["items"]): row["support"] for row in rows}
    assert len(found) == len(rows)
    return found


CONSTRAINTS = {
    "true": lambda items, failed, site: True,
    "support >= 900 AND size >= 2": lambda items, failed, site: len(site) >= 900 and len(items) >= 2,
    "support(failed = 1) - support(failed = 0) >= 5": lambda items, failed, site: 2 * failed.sum() - len(site) >= 5,
    "sum(objects.failed) >= 0.5 * support OR size = 1": (
        lambda items, failed, site: 2 * failed.sum() >= len(site) or len(items) == 1
    ),
    "support(site = 1) * size > support(failed = 0) + 100": (
        lambda items, failed, site: site.sum() * len(items) > len(site) - failed.sum() + 100
    ),
    "'cached' IN items AND NOT 'client=web' IN items": (
        lambda items, failed, site: "cached" in items and "client=web" not in items
    ),
}


@pytest.mark.parametrize(("longest", "kind"), [(1, "all"), (2, "all"), (3, "closed"), (4, "all"), (5, "closed")])
def test_short_itemsets(tall, longest, kind):
    log, dataset = tall
    extents = {items: log.extent(items) for items in log.slices(longest, kind)}
    labels = {items: (log.labels["failed"][e], log.labels["site"][e]) for items, e in extents.items()}
    for text, accepts in CONSTRAINTS.items():
        where = f"size <= {longest} AND ({text})"
        expected = {items: log.support(items) for items in extents if accepts(items, *labels[items])}
        result = dataset.mine(where, kind=kind, threads=2)
        assert supports(result) == expected, where
        assert dataset.count(where, kind=kind) == len(expected), where
    assert "tabulate method" in str(dataset.explain(f"size <= {longest}", kind=kind))


@pytest.mark.parametrize("where", ["support >= 700", "support(failed = 1) >= 300 AND 'cached' IN items"])
def test_masks_stand_in_for_pairs_that_do_not_fit(tall, monkeypatch, where):
    _, dataset = tall
    expected = supports(dataset.mine(where, engine="sql"))
    monkeypatch.setenv("DUCKMINE_PART_BYTES", "2000000")
    assert "intersect method" in str(dataset.explain(where))
    assert supports(dataset.mine(where)) == expected


def test_related_items_of_different_groups_are_never_together(db):
    random = np.random.default_rng(1)
    products, aisles = ["p0", "p1", "p2", "p3"], ["x", "x", "y", "y"]
    has = dict(zip(products, random.random((4, OBJECTS)) < 0.6, strict=True))
    described = pa.table({"product": products, "aisle": aisles})
    dataset = db.load(pa.table(has), attribute_table=described, hierarchy=["aisle"])
    has |= {"aisle=x": has["p0"] | has["p1"], "aisle=y": has["p2"] | has["p3"]}
    related = [{product, f"aisle={aisle}"} for product, aisle in zip(products, aisles, strict=True)]
    expected = {frozenset(): OBJECTS} | {
        frozenset(items): int(np.all([has[item] for item in items], axis=0).sum())
        for size in (1, 2, 3)
        for items in itertools.combinations(has, size)
        if not any(pair <= set(items) for pair in related)
    }
    assert "tabulate method" in str(dataset.explain("size <= 3", kind="all"))
    assert supports(dataset.mine("size <= 3", kind="all")) == expected
    assert dataset.count("size <= 3", kind="all") == len(expected)


@pytest.mark.parametrize("kind", ["closed", "all"])
def test_the_best_short_patterns_of_plain_columns(db, monkeypatch, kind):
    random = np.random.default_rng(2)
    cells = random.integers(4, size=(4, OBJECTS))
    columns = {f"c{n}": values.astype(str) for n, values in enumerate([*cells, cells[0] // 2])}
    dataset, options = db.load(pa.table(columns)), {"where": "size <= 3", "kind": kind, "top": 150, "by": "area"}
    expected = supports(dataset.mine(**options, search="attributes"))
    monkeypatch.setattr(tabulated, "MANY_PAIRS", 0)
    assert supports(dataset.mine(**options)) == expected
    assert ("itemsets that are closed" in str(dataset.explain(**options))) == (kind == "closed")


def test_short_generators_under_a_condition_on_the_objects(tall):
    log, dataset = tall
    failed, expected = log.labels["failed"], {}
    for items in log.slices(4):
        is_minimal = all(log.support(items - {item}) > log.support(items) for item in items)
        if is_minimal and 2 * failed[log.extent(items)].sum() >= log.support(items):
            expected[items] = log.support(items)
    where = "size <= 4 AND support(failed = 1) >= support(failed = 0)"
    assert supports(dataset.mine(where, kind="generators")) == expected != {}

from random import Random

import pytest

from duckmine.errors import ResourceError
from tests.tables import PAPER, load, random_table, supports

DIRECT, REGENERATED = "for the itemsets directly", "regenerate the subsets"


def test_either_way_gives_each_itemset_once_with_its_support(db, engine, search):
    dataset = load(db, PAPER)
    options = {"kind": "all", "engine": engine, "search": search}
    assert (REGENERATED if search == "objects" else DIRECT) in dataset.explain("support <= 2", **options)
    assert supports(dataset.mine("support <= 2", **options)) == PAPER.answer("all", 1, lambda _, o: len(o) <= 2)


def test_the_relaxed_constraint_is_explained(db):
    text = load(db, PAPER).explain("items <@ ['a2', 'a4']", kind="all", search="objects")
    assert "items <@ ['a2', 'a3', 'a4']" in next(line for line in text.splitlines() if "Relax" in line)


def test_the_constraint_prunes_the_regeneration(db, engine):
    row = [f"item{number}" for number in range(40)]
    result = db.load([row, row[:1]]).mine("size <= 2", kind="all", engine=engine, search="objects")
    assert len(result) == 1 + 40 + 780
    assert result.summary["nodes_visited"] < 20_000


def test_short_itemsets_of_a_wide_table_do_not_wait_for_its_closed_sets(db):
    table = random_table(Random(1), 60, 300, density=0.5)
    dataset = load(db, table)
    result = dataset.mine("size <= 2", kind="all", engine="native")
    assert len(result) > 40_000
    assert result.summary["nodes_visited"] < 2 * len(result)
    assert DIRECT in dataset.explain("size <= 2", kind="all", engine="native")


def test_too_many_subsets_are_refused_by_name(db):
    shared = [f"item{number}" for number in range(40)]
    with pytest.raises(ResourceError, match=r"2\^40"):
        db.load([[*shared, "p"], [*shared, "q"]]).mine(kind="all", min_support=2, engine="native")


def test_itemsets_are_streamed_up_to_a_limit(db, search):
    dataset = db.load([[f"item{number}" for number in range(40)]])
    result = dataset.mine(kind="all", limit=50, engine="native", search=search)
    assert (len(supports(result)), result.complete) == (50, False)

import random

import concepts
import pytest

import duckmine
from duckmine.mining.lattice import covering as lattice
from duckmine.sets import IdLists
from tests import tables
from tests.oracle import Table


def covering_pairs(sets):
    """Each (smaller, larger) with nothing between, straight from the definition."""
    return {(a, b) for a in sets for b in sets if a < b and not any(a < between < b for between in sets)}


def edges_of(result):
    items = {row["pattern_id"]: frozenset(row["items"]) for row in result.to_arrow().to_pylist()}
    edges = [(items[edge["parent_id"]], items[edge["child_id"]]) for edge in result.lattice().to_pylist()]
    assert len(set(edges)) == len(edges)
    return set(edges)


def test_any_family_of_sets():
    chance = random.Random(7)
    for _ in range(150):
        members, density = range(chance.randrange(10)), chance.random()
        family = list({frozenset(m for m in members if chance.random() < density) for _ in range(chance.randrange(40))})
        larger, smaller = lattice.covers_among(IdLists.of([sorted(members) for members in family]))
        found = [(family[a], family[b]) for a, b in zip(smaller, larger, strict=True)]
        assert len(found) == len(set(found))
        assert set(found) == covering_pairs(family)


def test_a_set_with_many_covers_and_ids_past_a_byte():
    family = [list(range(250, 290)), [70000], *([member] for member in range(250, 290))]
    larger, smaller = lattice.covers_among(IdLists.of(family))
    assert sorted(zip(larger, smaller, strict=True)) == [(0, row) for row in range(2, 42)]


def test_a_deep_chain():
    larger, smaller = lattice.covers_among(IdLists.of([range(size) for size in range(1500)]))
    assert sorted(zip(larger, smaller, strict=True)) == [(size + 1, size) for size in range(1499)]


@pytest.mark.parametrize(
    "query",
    [
        {"min_support": 0},
        {"min_support": 2},
        {"where": "size <> 2 AND support <> 3", "min_support": 0},
        {"where": "size = 1 OR size >= 4", "kind": "all"},
        {"kind": "generators"},
        {"kind": "maximal"},
        {"where": "size > 99"},
    ],
)
def test_results_agree_with_brute_force(db, query):
    chance = random.Random(str(query))
    for objects, attributes in ((5, 9), (12, 6), (70, 5), (520, 5)):
        result = tables.load(db, tables.random_table(chance, objects, attributes, 0.6)).mine(engine="native", **query)
        assert edges_of(result) == covering_pairs(list(tables.supports(result)))


@pytest.mark.parametrize(
    "name", ["liveinwater", "digits", "gewaesser", "music_en", "tealady", "planets_en", "animals_en"]
)
def test_whole_contexts_agree_with_the_concepts_package(db, shared, name):
    path = shared / "data" / "cxt" / f"{name}.cxt"
    theirs = concepts.load_cxt(path, encoding="utf-8").lattice
    expected = {(frozenset(c.intent), frozenset(lower.intent)) for c in theirs for lower in c.lower_neighbors}
    assert edges_of(db.load(path).mine(min_support=0, engine="native")) == expected


def test_a_named_result_stores_its_lattice_until_it_is_replaced(tmp_path):
    with duckmine.connect(tmp_path / "s.duckdb") as db:
        edges = tables.load(db, tables.PAPER, "d").mine(min_support=0, name="r").lattice()
        assert len(edges) == 4
        assert db.sql("FROM r_lattice").to_arrow_table() == edges == db.result("r").lattice()
        db.dataset("d").mine(name="r", replace=True)
        with pytest.raises(duckmine.InputError, match="r_lattice"):
            db.sql("FROM r_lattice")
    with duckmine.connect(tmp_path / "s.duckdb", read_only=True) as db:
        assert len(db.result("r").lattice()) == 2


def test_a_users_table_is_not_replaced_by_the_lattice(db):
    db.sql("CREATE TABLE r_lattice AS SELECT 42")
    result = tables.load(db, tables.PAPER).mine(name="r")
    with pytest.raises(duckmine.InputError, match="r_lattice"):
        result.lattice()
    assert db.sql("FROM r_lattice").fetchall() == [(42,)]


def test_a_lattice_that_cannot_fit_is_refused(db, monkeypatch):
    monkeypatch.setattr(lattice, "default_budget", lambda: 10)
    with pytest.raises(duckmine.ResourceError, match="min-support"):
        tables.load(db, Table({"o": "ab", "p": "bc"}, "abc")).mine().lattice()

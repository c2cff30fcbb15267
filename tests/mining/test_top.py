import itertools
from fractions import Fraction
from random import Random

import pytest

from duckmine.errors import InputError, OutOfTime
from duckmine.mining.top import miner as top
from duckmine.mining.top import rising_threshold as climb
from duckmine.mining.top import seeds, ties
from duckmine.query import KINDS
from tests.formulas import Formulas
from tests.tables import PAPER, load, random_table

MEASURES = {
    "support": lambda items, objects: len(objects),
    "size": lambda items, objects: len(items),
    "area": lambda items, objects: len(items) * len(objects),
}


def ranked(result):
    return [frozenset(items) for items in result.to_arrow()["items"].to_pylist()]


@pytest.fixture(params=["usual", "impatient"])
def temper(request, monkeypatch):
    """An impatient climb treats small data like large: no beam, bisected bars, restarts and crowds of ties."""
    if request.param == "impatient":
        monkeypatch.setattr(climb, "_patience", lambda spent: 0)
        monkeypatch.setattr(climb, "_MOST_BARS", 3)
        monkeypatch.setattr(climb, "_MANY_TIES", 0)
        monkeypatch.setattr(ties, "_FEW_ENOUGH", 0)
        monkeypatch.setattr(seeds, "_WORDS_PER_LEVEL", 0)
        monkeypatch.setattr(top, "_SHORTEST_LIST", 1)
        monkeypatch.setattr(top, "_LISTED_PER_PLACE", 1)


@pytest.mark.parametrize("seed", range(6))
def test_the_top_of_every_kind(db, temper, seed):
    random = Random(seed)
    table = random_table(random, [0, 6, 9, 12, 20, 70][seed], 6)
    table.attributes.reverse()
    dataset = load(db, table)
    for kind in KINDS:
        min_support = random.choice([0, 1, 2])
        itemsets = table.answer(kind, min_support)
        for by in ["area"] if seed == 1 else MEASURES:
            options = {"top": random.choice([1, 3, 7, 100]), "by": by, "kind": kind, "min_support": min_support}
            found = dataset.mine(engine="sql" if seed == 1 else "native", **options)
            assert ranked(found) == table.top(itemsets, options["top"], MEASURES[by]), options


@pytest.mark.parametrize("seed", range(8))
def test_any_measure_constraint_and_overlap(db, temper, seed):
    random = Random(50 + seed)
    formulas = Formulas(random, random_table(random, random.randint(5, 12), 6))
    dataset, table = formulas.load(db), formulas.table
    for kind in KINDS:
        condition, measure = formulas.condition(1), formulas.term()
        count, overlap, min_support = random.randint(1, 6), random.choice(["0", "0.3", "0.5", "1", "1"]), seed % 2
        options = {"top": count, "by": measure.text, "max_overlap": float(overlap), "kind": kind}
        expected = table.top(table.answer(kind, min_support, condition.value), count, measure.value, Fraction(overlap))
        found = dataset.mine(condition.text, min_support=min_support, engine="native", **options)
        assert ranked(found) == expected, (condition.text, options)


@pytest.mark.parametrize("kind", KINDS)
def test_the_top_of_tall_data(db, kind):
    table = random_table(Random(9), 530, 6, 0.4)
    found = load(db, table).mine(kind=kind, top=5, by="area", max_overlap=0.4, min_support=20)
    assert ranked(found) == table.top(table.answer(kind, 20), 5, MEASURES["area"], Fraction("0.4"))


def test_a_trillion_ties_go_by_name(db):
    names = [f"i{number:02}" for number in range(40)]
    found = db.load([names[::-1], names]).mine(kind="all", top=43)
    expected = [names[:size] for size in range(41)] + [[*names[:38], names[39]], [*names[:37], names[38]]]
    assert ranked(found) == [frozenset(items) for items in expected]


def test_the_top_needs_no_minimum_support(db):
    """Mining everything would never end here."""
    table = random_table(Random(3), 70, 1200, 0.5)
    dataset = load(db, table)
    by_size = dataset.mine(top=100, by="size")
    assert ranked(by_size) == table.top(
        {a & b for a, b in itertools.combinations_with_replacement(table.rows.values(), 2)}, 100, MEASURES["size"]
    )
    frequent = dataset.mine(top=100)
    floor = frequent.to_arrow()["support"][-1].as_py()
    assert ranked(frequent) == table.top(ranked(dataset.mine(min_support=floor)), 100, MEASURES["support"])


@pytest.mark.parametrize("max_overlap", [None, 0.5])
def test_a_time_out_keeps_the_best_so_far(db, monkeypatch, max_overlap):
    def out_of_time(*_):
        raise OutOfTime("late")

    monkeypatch.setattr(climb.RisingThreshold, "_search", out_of_time)
    with pytest.warns(RuntimeWarning, match="Incomplete"):
        found = load(db, PAPER).mine(top=2, by="area", max_overlap=max_overlap)
    assert not found.complete
    assert ranked(found)[0] == {"a1", "a2", "a3"}
    assert any("Better ones may exist" in note for note in found.summary["notes"])


def test_a_stored_top_keeps_its_order(db):
    dataset = load(db, PAPER, "paper")
    dataset.mine(top=3, by="size", name="longest")
    assert ranked(db.result("longest")) == [{"a1", "a2", "a3"}, {"a2", "a3", "a4"}, {"a2", "a3"}]
    assert dataset.count(top=2) == 2
    assert "best 2 by area" in dataset.explain(top=2, by="area")


@pytest.mark.parametrize(("by", "message"), [("aera", "Did you mean 'area'"), ("3", "the same"), ("wracc", "contrast")])
def test_a_bad_measure_is_named(db, by, message):
    with pytest.raises(InputError, match=message):
        load(db, PAPER).mine(top=1, by=by)

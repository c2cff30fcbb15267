import shlex
from random import Random

import pyarrow as pa
import pytest

from duckmine.errors import InputError
from tests.formulas import Formulas
from tests.mining.modules import planting
from tests.mining.modules.module_oracle import covered_by, ones
from tests.tables import load, random_table


def checked(table, result, target=None):
    """What the rows cover. Each is closed, with the right gain, and the gains fall."""
    rows, covered = result.to_arrow(objects=True).to_pylist(), set()
    total = len(ones(table, table.attributes, table.rows) if target is None else target)
    for row in rows:
        assert set(row["items"]) == table.closure(row["items"]) and set(row["objects"]) == set(
            table.extent(row["items"])
        )
        new = covered_by(table, row["items"], target) - covered
        covered |= new
        assert row["gain"] == len(new) > 0 and row["coverage"] == len(covered) / total
    assert [row["gain"] for row in rows] == sorted((row["gain"] for row in rows), reverse=True)
    return covered


@pytest.mark.parametrize("seed", range(12))
def test_all_the_ones_and_a_share_of_them(db, seed):
    random = Random(seed)
    table = random_table(
        random, random.choice([5, 30, 70, 600]), random.choice([6, 70]), random.choice([0.02, 0.3, 0.6])
    )
    dataset, everything = load(db, table), ones(table, table.attributes, table.rows)
    assert checked(table, dataset.cover()) == everything
    for share in (0.5, 0.95):
        checked(table, found := dataset.cover(coverage=share))
        shares = found.to_arrow()["coverage"].to_pylist()
        assert [reached >= share for reached in shares] == [at == len(shares) for at in range(1, len(shares) + 1)]
        assert bool(shares) == bool(everything)
    assert len(dataset.cover(top=2)) == min(2, len(dataset.cover()))


@pytest.mark.parametrize("seed", range(16))
def test_on_a_small_table_each_pattern_is_the_best_that_meets_the_constraint(db, engine, seed):
    random = Random(seed)
    formulas = Formulas(random, table := random_table(random, random.randint(4, 12), 7))
    dataset, condition = formulas.load(db), formulas.condition(1)
    target = None if seed % 2 else list(table.rows)[:3]
    predicate = target and f"object IN {tuple(target)}"
    found = dataset.cover(condition.text, target=predicate, min_support=2, engine=engine)
    candidates, covered = table.answer("closed", 2, condition.value), set()
    for row in found.to_arrow().to_pylist():
        assert frozenset(row["items"]) in candidates
        assert row["gain"] == max(len(covered_by(table, items, target) - covered) for items in candidates)
        covered |= covered_by(table, row["items"], target)
    assert checked(table, found, target) == set().union(*(covered_by(table, items, target) for items in candidates))


@pytest.fixture
def large(db):
    """Too many closed sets to list. The first 30 objects are ill, and have one of two groups of three attributes."""
    table, _ = planting.planted(70, 90, 0.45, [(range(3), range(18)), (range(3, 6), range(18, 30))], loss=0)
    return table, load(db, table, object_table=pa.table({"id": list(table.rows), "ill": [at < 30 for at in range(70)]}))


def test_a_class_is_explained_by_patterns_that_meet_the_constraint(large):
    table, dataset = large
    ill = list(table.rows)[:30]
    found = dataset.cover("support(NOT ill) = 0", target="ill")
    assert checked(table, found, ill) == set(ill) and len(found) <= 6
    assert all(set(objects) <= set(ill) for _, objects in planting.blocks_of(found))
    unlimited = dataset.cover(target="ill")
    assert len(unlimited) == 1 and any("Nothing keeps" in note for note in unlimited.summary["notes"])


def test_constraints_on_a_large_table(large):
    table, dataset = large
    found = dataset.cover("size >= 4 AND gain >= 20", min_support=5)
    assert len(checked(table, found)) > 1000 and any("The cover ends" in note for note in found.summary["notes"])
    assert all(row["size"] >= 4 and row["gain"] >= 20 and row["support"] >= 5 for row in found.to_arrow().to_pylist())
    assert checked(table, dataset.cover(min_support=10)) == ones(table, table.attributes, table.rows)


def test_hidden_factors_come_back(db):
    blocks = [(range(5 * at, 5 * at + 8), range(10 * at, 10 * at + 14)) for at in range(5)]
    table, truth = planting.planted(54, 28, 0, blocks, loss=0)
    assert sorted(planting.blocks_of(load(db, table).cover())) == sorted(truth)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coverage": 0}, "coverage is 0"),
        ({"coverage": 90}, "coverage is 90"),
        ({"where": "coverage < 0.5"}, "give --coverage"),
        ({"top": 3, "by": "support"}, "cannot apply"),
        ({"kind": "all"}, "--kind cannot apply"),
        ({"target": "object = 'x'"}, "nothing to cover"),
        ({"target": ""}, "Give a predicate"),
    ],
)
def test_bad_options(db, options, message):
    with pytest.raises(InputError, match=message):
        db.load([["a", "b"], ["a"]]).cover(**options)


def test_the_advice_on_a_bare_target_works(db):
    data = db.load(pa.table({"x": [1, 0, 1], "tumour type": ["a", "b", "a"]}), labels="tumour type")
    note = data.cover(target=(target := "\"tumour type\" = 'a'")).summary["notes"][-1]
    (where,) = shlex.split(note.partition("--where")[2][:-1])
    assert data.cover(where=where, target=target).to_arrow()["items"].to_pylist() == [["x"]]

from itertools import combinations
from random import Random

import pyarrow as pa
import pytest

from duckmine.errors import InputError
from tests.formulas import Formulas
from tests.mining.modules import planting
from tests.mining.modules.module_oracle import bits_saved, is_module, jaccard, ones
from tests.mining.modules.planting import blocks_of
from tests.oracle import Table
from tests.tables import load, random_table

WIDE, TRUTH = planting.wide()


@pytest.fixture
def study(db):
    kinds = ["tumour" if number < 8 or 16 <= number < 34 else "normal" for number in range(40)]
    return load(db, WIDE, object_table=pa.table({"id": list(WIDE.rows), "class": kinds}))


def checked(table, result, noise=0.3):
    """The rows, each of which is a module with the right measures and no near copy of another."""
    rows = result.to_arrow(objects=True).to_pylist()
    for row, (items, objects) in zip(rows, blocks_of(result), strict=True):
        assert is_module(table, items, objects, noise)
        assert (row["size"], row["support"]) == (len(set(items)), len(set(objects)))
        assert row["density"] == len(ones(table, items, objects)) / (len(items) * len(objects))
        assert row["score"] == pytest.approx(bits_saved(table, items, objects), abs=1e-6)
    assert all(jaccard(*pair) <= 0.5 and pair[0][0] != pair[1][0] for pair in combinations(blocks_of(result), 2))
    return rows


@pytest.mark.parametrize("seed", range(12))
def test_every_row_meets_the_definition_and_the_constraint(db, seed):
    random = Random(seed)
    formulas = Formulas(random, table := random_table(random, random.randint(4, 12), random.randint(4, 8)))
    dataset = formulas.load(db)
    for noise in (0, 0.25, 0.5):
        condition, size, support = formulas.condition(1), random.randint(1, 3), random.randint(1, 3)
        rows = checked(table, dataset.modules(condition.text, noise=noise, min_size=size, min_support=support), noise)
        for row in rows:
            assert condition.value(frozenset(row["items"]), frozenset(row["objects"])), condition.text
            assert row["size"] >= size and row["support"] >= support
        assert [row["score"] for row in rows] == sorted((row["score"] for row in rows), reverse=True)
        exact = [items for items in table.answer("closed", support, condition.value) if len(items) >= size]
        assert rows or not exact, condition.text


@pytest.mark.parametrize("shape", [planting.wide, planting.tall])
def test_planted_modules_come_back_and_nothing_else_saves_bits(db, shape):
    table, truth = shape()
    found = load(db, table).modules()
    assert [row["score"] > 0 for row in checked(table, found)] == [at < len(truth) for at in range(len(found))]
    assert all(max(jaccard(one, other) for other in blocks_of(found)) > 0.85 for one in truth)
    assert found.summary["heuristic"] and found.summary["query"]["noise"] == 0.3


def test_shuffled_columns_save_nothing(db):
    random, names = Random(1), list(WIDE.rows)
    columns = {item: set(random.sample(names, WIDE.support([item]))) for item in WIDE.attributes}
    table = Table({name: {item for item in columns if name in columns[item]} for name in names}, WIDE.attributes)
    found = load(db, table).modules()
    assert len(found) and max(row["score"] for row in checked(table, found)) < 0
    assert any("may be chance" in note for note in found.summary["notes"])


def test_a_share_compares_exactly(db):
    """Each member lacks 3 of 10, and the float 0.3 is a little less than 3 / 10."""
    rows = {f"o{o}": {f"a{a}" for a in range(10) if (a - o) % 10 >= 3} for o in range(10)}
    dataset = load(db, Table(rows | {f"x{o}": set() for o in range(90)}, [f"a{a}" for a in range(10)]))
    whole = {"min_size": 10, "min_support": 10}
    assert [len(dataset.modules(noise=noise, **whole)) for noise in (0.3, "30%", 0.2999)] == [1, 1, 0]


def test_without_noise_modules_are_concepts(study):
    found = blocks_of(study.modules(noise=0))
    assert len(found) == 10
    assert all(
        set(objects) == set(WIDE.extent(items)) and set(items) == WIDE.closure(items) for items, objects in found
    )


def test_a_seed_gives_the_same_rows_however_they_are_computed(study):
    ways = [{"threads": 1}, {"threads": 3, "engine": "sql"}, {"engine": "native", "search": "objects"}, {"seed": 0}]
    first, *others = (study.modules("'g3' IN items", top=2, **way).to_arrow(objects=True) for way in ways)
    assert all(first.equals(other) for other in others)
    assert blocks_of(study.modules(top=30, seed=1)) != blocks_of(study.modules(top=30))


@pytest.mark.parametrize(
    ("where", "holds", "module", "least"),
    [
        ("'g210' IN items", lambda row: "g210" in row["items"], 2, 0.85),
        ("'s20' IN objects", lambda row: "s20" in row["objects"], 1, 0.85),
        ("NOT items && ['g0', 'g1']", lambda row: not {"g0", "g1"} & set(row["items"]), 0, 0.85),
        ("size <= 20", lambda row: row["size"] <= 20, 0, 0.3),
        ("area <= 400 AND 'g3' IN items", lambda row: row["size"] * row["support"] <= 400, 0, 0.4),
        ("density >= 0.95 AND 'g3' IN items", lambda row: row["density"] >= 0.95, 0, 0.3),
        ("'g3' IN items AND support(class = 'tumour') >= 0.8 * support", lambda row: row["support"] <= 10, 0, 0.55),
        ("'g210' IN items OR 'g299' IN items", lambda row: {"g210", "g299"} & set(row["items"]), 2, 0.85),
        ("score > 0 AND score < 400", lambda row: 0 < row["score"] < 400, 2, 0.85),
    ],
)
def test_a_constraint_steers_the_search(study, where, holds, module, least):
    found = study.modules(where, top=2)
    assert holds(checked(WIDE, found)[0])
    assert max(jaccard(TRUTH[module], other) for other in blocks_of(found)) >= least


def test_ranking_and_overlap(study):
    densities = study.modules("score > 0", by="-density").to_arrow()["density"].to_pylist()
    assert len(densities) == 3 and densities == sorted(densities)
    largest = study.modules(top=3, by="area").to_arrow().to_pylist()
    assert [row["by_value"] for row in largest] == sorted(
        (row["size"] * row["support"] for row in largest), reverse=True
    )
    apart = [set(objects) for _, objects in blocks_of(study.modules(max_overlap=0))]
    assert len(apart) > 1 and not any(one & other for one, other in combinations(apart, 2))


def test_both_directions_share_a_module(db):
    random = Random(2)
    shifts = {f"g{gene}": 6 * (gene < 15) - 6 * (15 <= gene < 30) for gene in range(80)}
    values = {gene: [random.gauss(shift * (o < 10), 1) for o in range(40)] for gene, shift in shifts.items()}
    ((items, objects),) = blocks_of(db.load(pa.table(values), discretize="threshold:-3,3").modules(top=1))
    assert set(items) == {f"g{gene}={'high' if gene < 15 else 'low'}" for gene in range(30)} and len(objects) == 10


@pytest.mark.parametrize("rows", [[[]], [["a"]], [[], []], [["a", "b"], ["c"]]])
def test_an_empty_answer_has_the_columns(db, rows):
    dataset = db.load(rows, layout="baskets")
    assert not len(found := dataset.modules(name="none")) and found.relation.columns[-2:] == ["density", "score"]
    assert dataset.cover("size > 5", name="bare").relation.columns[-2:] == ["gain", "coverage"]


def test_earlier_queries_change_no_answer(db):
    table, _ = planting.tall()
    fresh, used = load(db, table), load(db, table)
    used.mine(top=3).to_arrow(objects=True)
    assert blocks_of(fresh.modules(min_support=12, top=5)) == blocks_of(used.modules(min_support=12, top=5))


def test_limits(study):
    assert not (first := study.modules(limit=1)).complete and blocks_of(first) == blocks_of(study.modules(top=1))
    with pytest.warns(RuntimeWarning, match="time limit"):
        assert not study.modules(timeout=0.02).complete


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": 1}, "noise is 1"),
        ({"noise": -0.1}, "noise is"),
        ({"noise": float("nan")}, "noise is"),
        ({"noise": True}, "noise is"),
        ({"min_size": 0}, "min_size must"),
        ({"seed": -1}, "seed must"),
        ({"kind": "maximal"}, "--kind cannot apply"),
        ({"where": "gain > 3"}, "gain"),
    ],
)
def test_bad_options(study, options, message):
    with pytest.raises(InputError, match=message):
        study.modules(**options)


def test_a_measure_sees_a_modules_own_objects_under_any_budget(study, monkeypatch):
    monkeypatch.setenv("DUCKMINE_PART_BYTES", "1500")
    tumours = {name for number, name in enumerate(WIDE.rows) if number < 8 or 16 <= number < 34}
    rows = study.modules(by="support(class = 'tumour')", where="density < 1", top=3).to_arrow(objects=True).to_pylist()
    assert [row["by_value"] for row in rows] == [len(tumours.intersection(row["objects"])) for row in rows]

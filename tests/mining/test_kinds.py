import itertools
import math
from random import Random

import pyarrow as pa
import pytest

import duckmine
from duckmine.errors import ResourceError
from duckmine.limits import Limits
from duckmine.mining.kinds.containment import maximal_lists
from duckmine.sets import IdLists
from tests.formulas import Expression, Formulas
from tests.oracle import Table
from tests.tables import PAPER, load, random_table, supports

KINDS = ["maximal", "generators", "nonderivable"]


def check(dataset, table, kind, min_support, condition=None, **options):
    expected = table.answer(kind, min_support, *([condition.value] if condition else []))
    arguments = {"where": condition and condition.text, "kind": kind, "min_support": min_support, **options}
    assert supports(dataset.mine(**arguments)) == expected, arguments
    return expected


@pytest.mark.parametrize("seed", range(10))
def test_kinds_follow_their_definitions(db, seed):
    random = Random(seed)
    table = random_table(random, random.choice([0, 1, 5, 9, 70]) if seed < 7 else 12, 1 + seed % 7)
    dataset = load(db, table)
    for kind in KINDS:
        for min_support in (0, 1, 3):
            expected = check(dataset, table, kind, min_support, engine="sql" if seed % 5 == 4 else "native")
        assert dataset.count(kind=kind, min_support=3) == len(expected)


@pytest.mark.parametrize("seed", range(12))
def test_kinds_combine_with_any_constraint(db, seed):
    random = Random(100 + seed)
    formulas = Formulas(random, random_table(random, random.randint(4, 14), random.randint(4, 6)))
    dataset = formulas.load(db)
    for _ in range(5):
        condition, min_support = formulas.condition(random.randint(0, 2)), random.choice([0, 1, 1, 2])
        for kind in KINDS:
            check(dataset, formulas.table, kind, min_support, condition, engine="sql" if seed < 2 else "native")


@pytest.mark.parametrize("empty_rows", [0, 1200], ids=["dense", "sparse"])
@pytest.mark.parametrize("seed", range(3))
def test_kinds_of_tall_data(db, seed, empty_rows):
    random = Random(seed)
    few = random_table(random, 40, 6, 0.5)
    rows = [random.choice(list(few.rows.values())) for _ in range(40 if empty_rows else 520)] + [set()] * empty_rows
    formulas = Formulas(random, Table({f"o{number}": row for number, row in enumerate(rows)}, few.attributes))
    dataset = formulas.load(db)
    for kind in KINDS:
        check(dataset, formulas.table, kind, [0, 1, 8][seed])
        check(dataset, formulas.table, kind, 2, None if empty_rows else formulas.condition(1))


@pytest.mark.parametrize("objects", [40, 520])
@pytest.mark.parametrize(
    ("where", "test"),
    [
        ("'a1' IN items", lambda items, _: "a1" in items),
        ("size >= 3", lambda items, _: len(items) >= 3),
        ("support(marked) >= 2", lambda _, objects: sum(name.endswith("7") for name in objects) >= 2),
    ],
    ids=["required item", "least size", "weighted floor"],
)
def test_generators_refer_to_the_whole_dataset(db, engine, objects, where, test):
    """Each constraint makes some objects irrelevant, and without those more itemsets would share their extents."""
    table = random_table(Random(3), objects, 6, 0.6)
    rows = {name: row | {"a2", "a3"} if name.endswith("7") or "a1" in row else row for name, row in table.rows.items()}
    table, marks = Table(rows, table.attributes), {"id": list(rows), "marked": [name.endswith("7") for name in rows]}
    dataset = load(db, table, object_table=pa.table(marks))
    assert len(check(dataset, table, "generators", 1, Expression(where, test), engine=engine)) >= 3


def test_generators_that_are_cut_short_are_generators(db):
    table = random_table(Random(8), 520, 6, 0.7)
    dataset, expected = load(db, table), table.answer("generators")
    some = supports(dataset.mine(kind="generators", limit=20))
    assert len(some) == 20 and some.items() <= expected.items()
    assert supports(dataset.mine(kind="generators", timeout=600)) == expected


@pytest.mark.parametrize("kind", ["generators", "nonderivable", "maximal"])
def test_an_engine_runs_or_is_said_not_to(db, kind):
    dataset = load(db, PAPER)
    summary = dataset.mine(kind=kind, engine="sql").summary
    ran = any(way.startswith("sql engine") for way in summary["plan"])
    assert ran == (kind == "generators") != any("--engine sql does not apply" in note for note in summary["notes"])
    assert not dataset.mine(kind=kind).summary["notes"]


def test_maximal_sets_are_thinned_in_small_memory(db):
    """The 60,000 closed sets of twenty rows that each lack one item are more than this budget holds at once."""
    rows = [[f"i{item}" for item in range(20) if item != row] for row in range(20)]
    found = supports(db.load(rows).mine("size <= 6", kind="maximal", memory="64MB", search="objects"))
    assert len(found) == math.comb(20, 6) and {len(items) for items in found} == {6}


def test_many_sets_are_compared_by_their_rarest_items():
    random = Random(0)
    sets = list({frozenset(random.sample(range(3000), random.randint(1, 3))) for _ in range(4000)})
    inside_another = {frozenset(part) for items in sets for part in itertools.combinations(items, len(items) - 1)}
    inside_another |= {frozenset([item]) for items in sets if len(items) > 1 for item in items}
    for memory in (10**9, 10**4):
        found = maximal_lists(Limits(memory=memory), IdLists.of([sorted(items) for items in sets]))
        assert found.tolist() == [items not in inside_another for items in sets]


def test_a_bound_on_the_support_loses_no_maximal_set(db):
    """The closed sets are too many to list. Only one maximal set has more than two rows: the core of three."""
    random, names = Random(0), [f"a{number}" for number in range(900)]
    core, rows = names[:300], {f"o{n}": random.sample(names, 450) for n in range(40)}
    table = Table(rows | {f"with{n}": [*core, *names[300 + n :: 3]] for n in range(3)}, names)
    expected = {left & right: 2 for left, right in itertools.combinations(table.rows.values(), 2)}
    assert supports(load(db, table).mine(kind="maximal", min_support=2)) == expected | {frozenset(core): 3}


def test_a_maximal_set_has_its_own_support(db, engine):
    dataset = db.load([list(row) for row in ["pq", "pq", "pr", "pr", "pr", "r", "r", "s"]])
    found = supports(dataset.mine(kind="maximal", min_support=2, engine=engine))
    assert found == {frozenset("pq"): 2, frozenset("pr"): 3}


@pytest.mark.parametrize(("kind", "count"), [("maximal", 1), ("generators", 41), ("nonderivable", 821)])
def test_long_shared_rows_are_not_spelt_out(db, kind, count):
    row = [f"i{number}" for number in range(40)]
    assert db.load([row, row, ["other"]]).count(kind=kind, min_support=2) == count


def test_sparse_baskets_stay_sparse(db):
    dataset = db.load([["p", f"own{number}", *["q"] * (number % 2)] for number in range(40_000)])
    assert supports(dataset.mine(kind="maximal", min_support=2)) == {frozenset("pq"): 20_000}
    assert dataset.count(kind="maximal") == 40_000
    assert dataset.count(kind="generators") == 40_002


@pytest.mark.parametrize("kind", ["generators", "nonderivable"])
def test_a_hopeless_number_is_refused(db, kind):
    with pytest.raises(ResourceError, match="The answer has about"):
        load(db, random_table(Random(1), 100, 600, 0.5)).mine(kind=kind)


def test_wide_data_has_few_maximal_sets_at_a_low_support(db):
    dataset = load(db, random_table(Random(2), 60, 1500, 0.5))
    assert 58 <= dataset.count(kind="maximal") <= 60
    assert 1600 <= dataset.count(kind="maximal", min_support=2) <= 1770


@pytest.mark.parametrize("where", [None, "support * size < 1000000"])
@pytest.mark.parametrize(("file", "min_support"), [("chess.dat", 2400), ("mushroom.dat", 600)])
def test_kinds_agree_with_pyfim(shared, file, min_support, where):
    fim = pytest.importorskip("fim")
    path = shared / "data/fimi" / file
    rows = [line.split() for line in path.read_text().splitlines()]
    with duckmine.connect() as db:
        dataset = db.load(path)
        for kind, target, extra in (("maximal", "m", [[]]), ("generators", "g", [])):
            theirs = fim.eclat(rows + extra, target=target, supp=-min_support, zmin=1)
            ours = supports(dataset.mine(where, kind=kind, min_support=min_support, engine="native"))
            ours.pop(frozenset(), None)
            assert ours == {frozenset(items): count for items, count in theirs}

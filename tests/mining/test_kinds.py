from random import Random

import pytest

import duckmine
from duckmine.errors import ResourceError
from duckmine.mining import patterns as answers
from duckmine.mining.kinds import containment, levelwise, maximal
from tests.formulas import Formulas
from tests.oracle import Table
from tests.tables import load, random_table, supports

KINDS = ["maximal", "generators", "nonderivable"]


@pytest.fixture
def no_kernel(monkeypatch):
    """Take the general way, even where an engine has a search of its own for the kind."""
    for module in (answers, maximal):
        monkeypatch.setattr(module, "sieved_search", lambda *_: None)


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


@pytest.mark.parametrize("objects_per_word", [0, 1000], ids=["masks", "lists"])
@pytest.mark.parametrize("seed", range(3))
def test_kinds_of_tall_data(db, monkeypatch, no_kernel, seed, objects_per_word):
    monkeypatch.setattr(levelwise, "_OBJECTS_PER_WORD", objects_per_word)
    monkeypatch.setattr(levelwise, "PAIRS_AT_ONCE", 4)
    random = Random(seed)
    few = random_table(random, 40, 6, 0.5)
    rows = list(few.rows.values())
    formulas = Formulas(random, Table({f"o{number}": random.choice(rows) for number in range(520)}, few.attributes))
    dataset = formulas.load(db)
    for kind in KINDS:
        check(dataset, formulas.table, kind, [0, 1, 30][seed])
        check(dataset, formulas.table, kind, 2, formulas.condition(1))


@pytest.mark.parametrize("where", [None, "size <= 4"])
def test_maximal_sets_are_thinned_in_small_memory(db, monkeypatch, no_kernel, where):
    monkeypatch.setattr(containment, "_PART_COST", 0)
    monkeypatch.setattr(containment, "_ID_COST", 0)
    monkeypatch.setattr(maximal, "_WORKING_ROOM", 2_000)
    table = random_table(Random(5), 30, 14, 0.55)
    expected = table.answer("maximal", 3, lambda items, _: not where or len(items) <= 4)
    assert supports(load(db, table).mine(where, kind="maximal", min_support=3, memory="64MB")) == expected


@pytest.mark.parametrize("seed", range(4))
def test_a_bound_on_the_support_loses_no_maximal_set(db, monkeypatch, seed):
    monkeypatch.setattr(maximal, "_WORTH_BOUNDING_SECONDS", 0)
    table = random_table(Random(seed), 16, 40, 0.4)
    twins = Table({**table.rows, "twin": table.rows["o3"]}, table.attributes)
    check(load(db, twins), twins, "maximal", 2)


def test_a_maximal_set_has_its_own_support(db, engine):
    dataset = db.load([list(row) for row in ["pq", "pq", "pr", "pr", "pr", "r", "r", "s"]])
    found = supports(dataset.mine(kind="maximal", min_support=2, engine=engine))
    assert found == {frozenset("pq"): 2, frozenset("pr"): 3}


@pytest.mark.parametrize(("kind", "count"), [("maximal", 1), ("generators", 41), ("nonderivable", 821)])
def test_long_shared_rows_are_not_spelt_out(db, kind, count):
    row = [f"i{number}" for number in range(40)]
    assert db.load([row, row, ["other"]]).count(kind=kind, min_support=2) == count


def test_sparse_baskets_stay_sparse(db, no_kernel):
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


@pytest.mark.parametrize("general", [False, True])
@pytest.mark.parametrize(("file", "min_support"), [("chess.dat", 2400), ("mushroom.dat", 600)])
def test_kinds_agree_with_pyfim(shared, request, file, min_support, general):
    fim = pytest.importorskip("fim")
    if general:
        request.getfixturevalue("no_kernel")
    path = shared / "data/fimi" / file
    rows = [line.split() for line in path.read_text().splitlines()]
    with duckmine.connect() as db:
        dataset = db.load(path)
        for kind, target, extra in (("maximal", "m", [[]]), ("generators", "g", [])):
            theirs = fim.eclat(rows + extra, target=target, supp=-min_support, zmin=1)
            ours = supports(dataset.mine(kind=kind, min_support=min_support, engine="native"))
            ours.pop(frozenset(), None)
            assert ours == {frozenset(items): count for items, count in theirs}

"""The corners of the language's meaning, and constraints at the sizes that it promises."""

from decimal import Decimal
from fractions import Fraction
from random import Random

import pyarrow as pa
import pytest

from duckmine.constraints.support import support_count
from duckmine.constraints.syntax import MAX_NESTING
from tests.formulas import Formulas
from tests.tables import PAPER, load, random_table, supports


@pytest.fixture
def shop(db):
    goods = pa.table({"name": ["p", "q", "r", "s"], "price": [0.1, 0.2, -0.3, None]})
    return db.load([["p", "q", "r", "s"]], attribute_table=goods)


@pytest.mark.parametrize(
    ("where", "answer"),
    [
        ("sum(items.price) = 0.3", "pq pqs"),
        ("sum(items.price) = 0", "- s pqr pqrs"),
        ("size = 2 AND sum(items.price) * size = 0.6", "pq"),
        ("size <= 1 AND avg(items.price) <= 0.1", "p r"),
        ("size <= 1 AND NOT avg(items.price) > 0.1", "- p r s"),
        ("size <= 1 AND min(items.price) > 1e300", "- s"),
        ("size <= 1 AND max(items.price) < -1e300", "- s"),
        ("support / size > 1e300", "-"),
        ("size <= 1 AND size / size <> 2", "p q r s"),
        ("size <= 1 AND min(items.price) + max(items.price) < 1e300", "p q r"),
        ("size <= 1 AND 0 * min(items.price) = 0", "p q r"),
        ("size IN (0, 4)", "- pqrs"),
        ("size NOT BETWEEN 1 AND 3", "- pqrs"),
        ("items = ['q', 'p']", "pq"),
        ("size = 1 AND items <> ['p']", "q r s"),
        ("['p', 'q', 'r'] <@ items", "pqr pqrs"),
        ("SIZE(Price < 0) = 1 AND Size = 1", "r"),
    ],
)
def test_meaning(shop, where, answer):
    found = supports(shop.mine(where, kind="all", engine="native"))
    assert {"".join(sorted(items)) or "-" for items in found} == set(answer.split())


def test_weights_too_large_for_a_float_compare_exactly(db, engine):
    big = 10**25
    goods = pa.table({"name": ["p", "q"], "mass": pa.array([Decimal(big), Decimal(1)], pa.decimal128(38, 0))})
    dataset = db.load([["p"], ["p", "q"]], attribute_table=goods)
    assert supports(dataset.mine(f"sum(items.mass) > {big}", engine=engine)) == {frozenset("pq"): 1}


def test_names_are_text(db):
    dataset = db.load([["007", "O'Brien"], ["7", "a]; DROP TABLE x; --"]])
    assert supports(dataset.mine("007 IN items")) == {frozenset(["007", "O'Brien"]): 1}
    assert dataset.count("items && ['O''Brien', 'a]; DROP TABLE x; --']") == 2


def test_the_summary_counts_nulls_and_strangers(shop):
    notes = shop.mine("sum(items.price) < 9 AND items <@ (SELECT unnest(['p', 'unsold', NULL]))").summary["notes"]
    assert any("NULL for 1 of the attributes" in note for note in notes)
    assert any("1 of the 2 names" in note and "'unsold'" in note for note in notes)


@pytest.mark.parametrize(
    ("given", "count"), [(8, 8), ("8", 8), (0.07, 7), ("7%", 7), (1.0, 100), (1, 1), (0, 0), (Fraction(1, 3), 34)]
)
def test_minimum_support(given, count):
    assert support_count(given, 100) == count


def test_an_or_of_a_thousand_atoms(db, engine):
    random = Random(1)
    formulas = Formulas(random, table := random_table(random, 8, 8, density=0.5))
    concepts = [(items, table.extent(items)) for items in sorted(table.closed_sets(), key=sorted)]
    # Atoms that spare some closed sets, or the OR would simply be true.
    atoms = []
    while len(atoms) < 1000:
        atom = formulas.atom()
        if not any(atom.value(*concept) for concept in concepts[::5]):
            atoms.append(atom)
    expected = table.answer(accepts=lambda *pattern: any(atom.value(*pattern) for atom in atoms))
    assert 0 < len(expected) < len(concepts)
    assert supports(formulas.load(db).mine(" OR ".join(atom.text for atom in atoms), engine=engine)) == expected


def test_a_list_of_twenty_thousand_genes(db, engine):
    genes = [f"gene{number}" for number in range(20_002)]
    dataset = db.load([genes[:20_000], genes[1:], genes[:5]])
    found = supports(dataset.mine(f"items <@ {genes[:20_000]}", engine=engine))
    assert sorted(map(len, found)) == [4, 5, 19_999, 20_000]


def test_nesting_up_to_the_limit(db, engine):
    where = "size = 3"
    for depth in range(MAX_NESTING - 2):
        where = f"support > 0 AND ({where})" if depth % 2 else f"area = {depth + 50} OR ({where})"
    assert load(db, PAPER).count(where, engine=engine) == 2

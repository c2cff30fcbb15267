import json

import pytest

from duckmine.constraints.implication import implies, signature
from duckmine.mining.binding import bind
from tests.formulas import COMPARISONS
from tests.oracle import Table, subsets
from tests.tables import load


def test_what_is_proved_is_true(world):
    """Conditions are mixed from a few atoms, so that many do imply each other."""
    patterns = [(items, world.table.extent(items)) for items in subsets(world.table.attributes)]
    answers = {}
    for _ in range(24):
        atom = world.formulas.atom()
        answers[atom.text] = {pattern for pattern in patterns if atom.value(*pattern)}
    for _ in range(40):
        left, right = world.random.sample(list(answers)[:30], 2)
        answers[f"({left}) AND ({right})"] = answers[left] & answers[right]
        answers[f"({left}) OR NOT ({right})"] = answers[left] | (set(patterns) - answers[right])
    signatures = {text: json.loads(json.dumps(signature(world.normalised(text)))) for text in answers}
    proved = [(a, b) for a in answers for b in answers if a != b and implies(signatures[a], signatures[b])]
    assert len(proved) > len(answers)
    for strong, weak in proved:
        assert answers[strong] <= answers[weak], (strong, weak)


@pytest.fixture
def signed(db):
    table = Table({f"o{number}": "abcde"[:number] for number in range(6)}, "abcde")
    stored = load(db, table)._stored
    return lambda text: signature(bind(stored, text, 0).formula)


@pytest.mark.parametrize(
    ("strong", "weak"),
    [
        ("support >= 3", "support >= 2"),
        ("frequency > 0.5", "support >= 3"),
        ("size <= 2 AND support >= 2", "size < 4"),
        ("size >= 3", "size >= 2 OR 'a' IN items"),
        ("items @> ['a', 'b']", "'a' IN items"),
        ("'a' IN items", "'a' IN items OR 'b' IN items"),
        ("items <@ ['a', 'b'] AND 'a' NOT IN items", "items <@ ['a', 'b', 'c']"),
        ("'a' NOT IN items", "NOT items @> ['a', 'b']"),
        ("items && ['a', 'b']", "items && (SELECT unnest(['c', 'b', 'a']))"),
        ("area > 6", "area >= 6"),
        ("area = 4", "area < 5"),
    ],
)
def test_a_stricter_constraint_implies_a_looser_one_and_not_the_reverse(signed, strong, weak):
    assert implies(signed(strong), signed(weak))
    assert not implies(signed(weak), signed(strong))


def test_bounds_on_one_measure_are_compared_exactly(signed):
    bounds = [(symbol, number) for symbol in ("<", "<=", "=", "<>", ">=", ">") for number in (4, 5)]
    values = {bound: {v for v in (3.5, 4, 4.5, 5, 5.5) if COMPARISONS[bound[0]](v, bound[1])} for bound in bounds}
    signatures = {bound: signed(f"area {bound[0]} {bound[1]}") for bound in bounds}
    for strong in bounds:
        for weak in bounds:
            assert not implies(signatures[strong], signatures[weak]) or values[strong] <= values[weak]


def test_a_proof_that_would_take_forever_is_given_up():
    def nested(leaf, first, second):
        formula = ["atom", leaf]
        for depth in range(45):
            formula = [first, [[second, [formula, ["atom", f"{leaf}{depth}"]]], ["atom", f"{depth}{leaf}"]]]
        return formula

    assert not implies(nested("x", "and", "and"), nested("y", "or", "or"))

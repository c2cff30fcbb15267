"""Rules as users meet them: known traps, storage, limits, advice and the command."""

import json
import tracemalloc
from fractions import Fraction
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import duckmine
from duckmine import InputError, ResourceError
from tests.rule_oracle import counts_of

P, Q = frozenset("p"), frozenset("q")
SHOP = "pq pq pq p q q r r r r"
TWENTY = "abcdefghijklmnopqrst abcdefghijklmnopqrst v"


def baskets(db, text, name=None):
    return db.load([list(row) for row in text.split()], name)


def write_baskets(text):
    Path("b.csv").write_text("".join(",".join(row) + "\n" for row in text.split()))
    return "b.csv", "--layout", "baskets"


def test_six_shared_items_give_602_rules(db, engine):
    assert len(counts_of(baskets(db, "pqrstu pqrstu v").rules(min_support=2, engine=engine))) == 602


@pytest.mark.parametrize("options", [{}, {"name": "r"}, {"top": 3}, {"kind": "closed", "min_support": 0}])
def test_a_billion_rules_are_refused(db, options):
    dataset = baskets(db, TWENTY if "kind" not in options else "abcdefghijklmnopqrstuvwxyzABCDEFGH v")
    with pytest.raises(ResourceError, match=r"about \S+e\+\d+ rules.*--where"):
        dataset.rules(**{"min_support": 2} | options)


def test_a_canonical_basis_behind_a_trillion_closed_sets_is_refused(db):
    dataset = db.load([[item for item in range(40) if item != row] for row in range(40)])
    with pytest.raises(ResourceError, match=r"closed sets.*--min-support"):
        dataset.rules(basis="canonical")


def test_what_is_refused_can_be_had_as_a_basis_or_in_part(db):
    dataset = baskets(db, TWENTY)
    assert len(dataset.rules(min_support=2, basis="nonredundant", min_confidence=1)) == 20
    some = dataset.rules(min_support=2, limit=50)
    assert (len(some), some.complete) == (50, False)


@pytest.mark.parametrize("basis", ["nonredundant", "canonical"])
def test_a_size_limit_reaches_a_basis(db, basis):
    """Forty rows that each lack one item have a trillion closed sets. Only q implies anything."""
    rows = [[f"i{item}" for item in range(40) if item != row] for row in range(40)] + [["p", "q"], ["p"]]
    found = counts_of(db.load(rows).rules("size <= 2", basis=basis, min_support=1, min_confidence=1))
    assert list(found) == [(Q, P)]


def test_a_floor_on_each_side_bars_rare_items_from_the_search(db):
    dataset = db.load([[f"own{number}", "pqr"[number % 3]] for number in range(30_000)])
    rules = dataset.rules("size = 2", body="frequency > 0.1", head="support > 9", min_support=0)
    assert len(rules) == 6 and rules.summary["nodes_visited"] < 20


def test_the_canonical_basis_of_a_wide_table_keeps_to_the_budget(db):
    dataset = db.load([[f"i{item}" for item in range(row, 12_000, 3)] for row in range(3)])
    tracemalloc.start()
    try:
        with pytest.warns(RuntimeWarning, match="Incomplete"):
            dataset.rules(basis="canonical", memory="64MB", timeout=5)
        assert tracemalloc.get_traced_memory()[1] < 128e6
    finally:
        tracemalloc.stop()


def test_lifts_that_round_to_one_float_keep_their_order(db):
    """Of the rules a → b and c → d, the later name has the higher lift by one part in 10^17."""
    counts = {"ab": (259270, 383109, 400079), "cd": (64091, 333956, 113455)}
    objects, columns = np.arange(600_000), {}
    for (body, head), (both, with_body, with_head) in counts.items():
        columns[body] = objects < with_body
        columns[head] = (objects >= with_body - both) & (objects < with_body - both + with_head)
    lower, higher = (Fraction(s * len(objects), b * h) for s, b, h in counts.values())
    assert lower < higher and float(lower) == float(higher)
    where = "items = ['a', 'b'] OR items = ['c', 'd']"
    assert list(counts_of(db.load(pa.table(columns)).rules(where, top=1, by="lift"))) == [
        (frozenset("c"), frozenset("d"))
    ]


def test_rules_from_maximal_sets_have_the_supports_of_their_sides(db, engine):
    rules = baskets(db, "pq pq pq p q q r").rules(kind="maximal", min_support=2, engine=engine)
    assert {row["body"][0]: row["confidence"] for row in rules.to_arrow().to_pylist()} == {"p": 3 / 4, "q": 3 / 5}


def test_a_rule_has_its_four_counts(db):
    (row,) = baskets(db, SHOP).rules(body="'p' IN items", objects=True).to_arrow().to_pylist()
    assert [row[name] for name in ("support", "body_only", "head_only", "neither", "lift")] == [3, 1, 2, 4, 1.5]
    assert row["objects"] == ["1", "2", "3"]


@pytest.mark.parametrize("threshold", [0.07, "0.07", "7%", "7/100", Fraction(7, 100), "7e-2"])
def test_a_rule_on_the_threshold_is_kept(db, threshold):
    assert (P, Q) in counts_of(baskets(db, "pq " * 7 + "p " * 93).rules(min_confidence=threshold))


def test_a_rule_a_hair_below_the_threshold_is_not(db):
    rules = baskets(db, "pq " * 7 + "p " * 93).rules(min_confidence="0.0700000000000000000001")
    assert list(counts_of(rules)) == [(Q, P)]


def test_a_fixed_head_cuts_one_rule_from_a_long_closed_set(db):
    dataset = db.load([[f"i{number}" for number in range(3000)]] * 2 + [["z"]])
    ((body, head),) = counts_of(dataset.rules(kind="closed", head="items <@ ['i7']"))
    assert (len(body), head) == (2999, {"i7"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_confidence": 80}, "80%"),
        ({"min_confidence": -0.1}, "fraction"),
        ({"min_confidence": float("nan")}, "fraction"),
        ({"min_confidence": True}, "fraction"),
        ({"head": ["p"]}, "as text"),
        ({"head": "'pp' IN items"}, "In --head.*'p'"),
        ({"basis": "small"}, "canonical"),
        ({"basis": "canonical", "kind": "all"}, "--kind"),
        ({"basis": "canonical", "drop_redundant": True}, "one of them"),
        ({"top": 1, "by": "lifts"}, "lift"),
        ({"where": "confidense > 0.5"}, "confidence"),
        ({"alpha": 5}, "0.05"),
        ({"top": 1, "max_overlap": 0.5}, "--drop-redundant"),
        ({"min_suport": 1}, "min_support"),
    ],
)
def test_bad_options_name_the_fix(db, options, message):
    with pytest.raises(InputError, match=message):
        baskets(db, SHOP).rules(**options)


@pytest.mark.parametrize(
    ("options", "facts"),
    [
        ({"min_confidence": 0.9}, {"best_confidence": 0.75, "best_support": 3}),
        ({"min_confidence": 0.9, "head": "'p' IN items"}, {"best_confidence": 0.6, "best_support": 3}),
        ({"min_support": 4}, {"best_support": 3}),
        ({"min_support": 400, "min_confidence": 0.5}, {"best_support": 3}),
        ({"head": "'r' IN items"}, {}),
    ],
)
def test_an_empty_result_says_what_can_be_had(db, options, facts):
    rules = baskets(db, SHOP).rules(**options)
    assert (len(rules), rules.complete, len(rules.to_pandas())) == (0, True, 0)
    assert {key: value for key, value in rules.summary.items() if key.startswith("best_")} == facts


def test_stored_rules_are_plain_sql_and_open_again(tmp_path):
    path = tmp_path / "shop.duckdb"
    with duckmine.connect(path) as db:
        stored = counts_of(baskets(db, SHOP, "shop").rules(name="r", top=5, by="confidence"))
        db.drop("shop")
    with duckdb.connect(path, read_only=True) as plain:
        assert plain.sql("SELECT body, head, confidence FROM r").fetchall() == [
            (["p"], ["q"], 0.75),
            (["q"], ["p"], 0.6),
        ]
        assert plain.sql("FROM r_items WHERE rule_id = 1 ORDER BY side").fetchall() == [
            (1, "body", "p"),
            (1, "head", "q"),
        ]
        assert plain.sql("SELECT count(DISTINCT rule_key) FROM r_keys").fetchall() == [(2,)]
    with duckmine.connect(path) as db:
        assert isinstance(again := db.result("r"), duckmine.Rules)
        assert counts_of(again) == stored
        db.drop("r")
        assert db.sql("SELECT count(*) FROM duckdb_views() WHERE NOT internal").fetchall() == [(0,)]


def test_rules_with_no_name_are_a_relation_too(db):
    assert baskets(db, SHOP).rules().relation.filter("confidence > 0.7").select("head").fetchall() == [(["q"],)]


@pytest.mark.parametrize("options", [{}, {"top": 5}])
def test_a_time_limit_keeps_what_was_found(db, options):
    dataset = baskets(db, TWENTY)
    with pytest.warns(RuntimeWarning, match="time limit"):
        rules = dataset.rules(min_support=2, timeout=0.3, **options)
    assert not rules.complete


def test_the_command_prints_rules(cli):
    status, out, err = cli("rules", *write_baskets(SHOP), "--min-confidence", "70%", "--format", "jsonl")
    (row,) = map(json.loads, out.splitlines())
    assert (status, row["body"], row["head"], row["confidence"]) == (0, ["p"], ["q"], 0.75)
    assert "1 rule at" in err


@pytest.mark.parametrize("flags", [[], ["--min-confidence", "0.7"], ["--drop-redundant"], ["--body", "size = 2"]])
def test_the_count_is_the_number_of_rules_listed(cli, flags):
    arguments = ("rules", *write_baskets("pqrst pqrst pqrs pq pqt s"), *flags)
    assert int(cli(*arguments, "--count").out) == len(cli(*arguments, "--format", "jsonl").out.splitlines()) > 0


def test_the_command_refuses_with_status_3(cli):
    status, out, _ = cli("rules", *write_baskets(TWENTY), "--min-support", 2)
    assert (status, out) == (3, "")

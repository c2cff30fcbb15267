"""Rules of public data sets, against pyfim and against what defines a basis."""

import fim
import pytest

from tests.oracle import Table
from tests.rule_oracle import counts_of


@pytest.mark.parametrize(("file", "min_support"), [("chess.dat", 2750), ("mushroom.dat", 2700)])
def test_rules_with_one_item_in_the_head_agree_with_pyfim(db, shared, file, min_support):
    path = shared / "data/fimi" / file
    rows = [line.split() for line in path.read_text().splitlines()]
    theirs = fim.arules(rows, supp=-min_support, conf=80, zmin=2, mode="o", report="abh")
    expected = {(frozenset(body), frozenset([head])): tuple(counts) for head, body, *counts in theirs}
    found = counts_of(db.load(path).rules(min_support=min_support, min_confidence="80%", head="size = 1"))
    assert len(found) > 4000
    assert found == expected


def test_the_basis_of_living_beings_has_ten_implications(db, shared):
    rules = counts_of(db.load(shared / "data/cxt/liveinwater.cxt").rules(basis="canonical"))
    assert len(rules) == 10
    assert rules[frozenset(), frozenset(["needs water to live"])] == (8, 8, 8)
    assert sum(support == 0 for support, _, _ in rules.values()) == 3


@pytest.mark.parametrize("context", ["music_en", "tealady", "seasoningplanner_de"])
def test_a_canonical_basis_is_sound_complete_and_pseudo_closed(db, shared, context):
    dataset = db.load(shared / f"data/cxt/{context}.cxt", "d")
    rows = {name: set() for name in dataset.objects["object"].to_pylist()}
    for attribute, name in db.sql("SELECT attribute, object FROM d_incidence").fetchall():
        rows[name].add(attribute)
    table = Table(rows, dataset.attributes["attribute"].to_pylist())
    basis = list(counts_of(dataset.rules(basis="canonical")))

    def derived(items):
        while more := [head for body, head in basis if body <= items and not head <= items]:
            items = items.union(*more)
        return items

    for body, head in basis:
        assert table.closure(body) == body | head
        assert all(then <= body for part, then in basis if part < body)
    for closed in list(table.closed_sets())[:100]:
        assert all(derived(closed | {item}) == table.closure(closed | {item}) for item in table.attributes)


def test_a_fixed_head_on_a_gene_table_is_searched_and_not_filtered(db, shared):
    golub = db.load(shared / "data/expression/leukemia_golub.csv.gz", id="sample", discretize="quantile:0.7")
    rules = golub.rules(head="items <@ ['class=AML']", body="size <= 2", min_support=18, min_confidence=1)
    found, aml = counts_of(rules), set(golub.extent(["class=AML"]))
    extents = golub.mine("size = 1", kind="all", min_support=18).to_arrow(objects=True).to_pylist()
    genes = {row["items"][0]: set(row["objects"]) for row in extents if len(aml & set(row["objects"])) >= 18}
    del genes["class=AML"]
    bodies = {frozenset([a, b]): genes[a] & genes[b] for a in genes for b in genes}
    expected = {body for body, objects in bodies.items() if len(objects) >= 18 and objects <= aml}
    assert {body for body, _ in found} == expected != set()
    assert rules.summary["nodes_visited"] < 20_000

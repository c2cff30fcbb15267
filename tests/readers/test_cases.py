"""Inputs that trip other miners, through the command."""

import json

import pytest


@pytest.fixture
def mined(cli, save):
    def run(text, *flags):
        status, out, err = cli("mine", save(text), "--format", "jsonl", *flags)
        assert status == 0, err
        patterns = map(json.loads, out.splitlines())
        return {frozenset(pattern["items"]): pattern["support"] for pattern in patterns if pattern["items"]}

    return run


def test_a_set_exactly_on_a_fractional_threshold(mined):
    assert mined("p,q\n" * 7 + "r\n" * 93, "--min-support", "0.07") == {frozenset("pq"): 7, frozenset("r"): 93}


def test_the_set_shared_by_every_row(mined):
    assert mined("p,q,r\n" * 4) == {frozenset("pqr"): 4}


def test_an_item_repeated_in_a_row_counts_once(mined):
    assert mined("p,p,q\np,r\nq,q,q\n", "--min-support", 2, "--kind", "all") == {frozenset("p"): 2, frozenset("q"): 2}


def test_one_long_row(mined):
    items = [f"i{number}" for number in range(5000)]
    assert mined(",".join(items), "--layout", "baskets") == {frozenset(items): 1}


def test_sparse_baskets_stay_sparse(mined):
    text = "".join(f"p,own{row}{',q' * (row % 2)}\n" for row in range(200_000))
    assert mined(text, "--min-support", 2) == {frozenset("p"): 200_000, frozenset("pq"): 100_000}


def test_a_very_wide_csv(mined):
    lines = [[f"c{j}" for j in range(18_000)], *([str(int(j % 3 != i)) for j in range(18_000)] for i in range(3))]
    found = mined("\n".join(map(",".join, lines)))
    assert sorted((len(items), support) for items, support in found.items()) == [(6000, 2)] * 3 + [(12_000, 1)] * 3

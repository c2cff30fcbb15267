import numpy as np
import pytest

from duckmine.engines.native import cache
from duckmine.plan import choice
from tests.tables import supports

WIDE = np.random.default_rng(1).random((40, 1500)) < 0.5


@pytest.mark.parametrize(
    ("where", "min_support", "side"),
    [("size >= 250", 1, "objects by"), (None, 19, "attributes by"), ("support <= 3", 1, "objects by")],
)
def test_the_side_follows_the_constraint(db, where, min_support, side):
    (plan,) = db.load(WIDE).mine(where, min_support=min_support, engine="native").summary["plan"]
    assert side in plan


def test_sparse_baskets_are_not_made_dense(db, engine):
    baskets = [["p", f"own{number}", *["q"] * (number % 2)] for number in range(20_000)]
    result = db.load(baskets).mine(engine=engine)
    assert len(result) == 20_002
    assert result.summary["plan"] == [f"{engine} engine, attributes by deliver"]


def test_short_searches_wait_for_no_compiler_until_they_add_up(db, monkeypatch):
    monkeypatch.setattr(cache, "is_compiled", lambda variant: False)
    monkeypatch.setattr(choice, "_sql_seconds", 0.0)
    dataset = db.load(WIDE[:6, :50])
    assert dataset.mine().summary["plan"][0].startswith("sql")
    assert "the kernels are faster" in db.load(WIDE).explain("size >= 3")
    monkeypatch.setattr(choice, "_sql_seconds", 60.0)
    assert dataset.mine().summary["plan"][0].startswith("native")


def test_threads_change_no_answer(db):
    dataset = db.load(WIDE[:21])
    counts = {dataset.count(min_support=4, engine="native", threads=threads) for threads in (1, 2, 7)}
    assert len(counts) == 1


@pytest.mark.parametrize("kind", ["closed", "all"])
def test_the_kernels_take_over_a_search_that_outlasts_its_estimate(db, monkeypatch, kind):
    monkeypatch.setattr(cache, "is_compiled", lambda variant: False)
    monkeypatch.setattr(choice, "_sql_seconds", 0.0)
    monkeypatch.setattr(choice, "_OVERRUN", 0)
    dataset = db.load(WIDE[:30, :30])
    result = dataset.mine(min_support=6, kind=kind)
    assert [plan.split()[0] for plan in result.summary["plan"]] == ["native"]
    assert supports(result) == supports(dataset.mine(min_support=6, kind=kind, engine="sql"))

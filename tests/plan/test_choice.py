import numpy as np
import pytest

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


def test_threads_change_no_answer(db):
    dataset = db.load(WIDE[:21])
    counts = {dataset.count(min_support=4, engine="native", threads=threads) for threads in (1, 2, 7)}
    assert len(counts) == 1

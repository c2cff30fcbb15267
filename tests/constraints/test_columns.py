"""Constraints on a question's own columns: what is searched for, and what is then tested on the rows."""

import math
from dataclasses import replace

import numpy as np
import pytest

from duckmine import ConstraintError
from duckmine.constraints.columns import on_columns, without_columns
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.mining.binding import bind
from duckmine.query import Query
from duckmine.sets import IdLists

ROWS = [(size, lift) for size in (1, 2, 3) for lift in (0.0, 4 / 5, 2.0, 2.5, math.inf, math.nan)]
MEANINGS = {
    "lift > 2": lambda size, lift: lift > 2,
    "lift >= 0.8 AND size = 2": lambda size, lift: lift >= 0.8 and size == 2,
    "lift <> 2": lambda size, lift: lift < 2 or lift > 2,
    "NOT lift <= 2": lambda size, lift: not lift <= 2,
    "(lift > 2 AND size = 1) OR size = 3": lambda size, lift: (lift > 2 and size == 1) or size == 3,
    "NOT (lift * size >= 5 OR size = 1)": lambda size, lift: not (lift * size >= 5 or size == 1),
    "size / -lift > 0": lambda size, lift: lift == 0,
}


@pytest.fixture
def context(db):
    return db.load([["a", "b", "c"]]).__duckmine_context__()


@pytest.mark.parametrize("where", MEANINGS)
def test_the_search_and_the_test_of_rows_together_are_the_constraint(context, where):
    patterns = Patterns.of(IdLists.of([range(size) for size, _ in ROWS]), [1] * len(ROWS))
    rows = replace(patterns, extras={"lift": np.array([lift for _, lift in ROWS])})
    formula, limits = bind(context, where, 1, ["lift"]).formula, Query().limits()
    searched = satisfying(context, without_columns(formula), patterns, limits)
    kept = searched & satisfying(context, on_columns(formula), rows, limits)
    assert kept.tolist() == [MEANINGS[where](*row) for row in ROWS]


def test_the_search_keeps_what_needs_no_column(context):
    assert str(without_columns(bind(context, "lift > 2 AND size >= 2", 0, ["lift"]).formula)) == "size >= 2"


def test_another_question_does_not_know_the_column(context):
    with pytest.raises(ConstraintError, match="Unknown measure 'lift'"):
        bind(context, "lift > 2", 1)

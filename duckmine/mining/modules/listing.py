"""What modules and covers share: rows of blocks, their summary, and the engines' closed sets where those are few."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.constraints import model
from duckmine.constraints.columns import without_columns
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least, requirements
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.mining.modules.relation import Block
from duckmine.mining.search import Search, Searcher
from duckmine.mining.top.ordering import NameOrder, sequence_ranks
from duckmine.sets import IdLists, ids_of
from duckmine.sides import Side

MOST_LISTED, _MOST_IDS = 20_000, 1 << 24


def rows_of(blocks: Sequence[Block], **extras: NDArray[Any]) -> Patterns:
    items, objects = (IdLists.of([block[side] for block in blocks]) for side in (Side.ITEMS, Side.OBJECTS))
    return replace(Patterns.of(items, objects.lengths), objects=objects, extras=extras)


def block_of(rows: Patterns, row: int = 0) -> Block:
    assert rows.items is not None and rows.objects is not None
    return {Side.ITEMS: rows.items[row], Side.OBJECTS: rows.objects[row]}


def say_heuristic(searcher: Searcher, note: str) -> None:
    searcher.trace.facts["heuristic"] = True
    searcher.trace.notes.append(note)
    if (searcher.query.engine, searcher.query.search) != ("auto", "auto"):
        searcher.trace.notes.append("--engine and --search apply only to listing closed sets, where those are few.")


def few_closed_sets(searcher: Searcher, formula: Formula) -> list[Block] | None:
    """Those that satisfy the formula but for its columns, by support and name; None if there are too many to test.

    The search has only the least support and the required items. Its time then follows its number of rows, so that a
    bound on rows, which is the same on any engine, bounds it.
    """
    context, formula = searcher.context, without_columns(formula)
    fewest, required = requirements(formula, Side.OBJECTS, context).fewest, requirements(formula, Side.ITEMS, context)
    has_required = model.set_test(Side.ITEMS, "all", ids_of(required.required), "the required items")
    search = Search(searcher, conjunction(count_at_least(context, Side.OBJECTS, max(1, fewest)), has_required))
    held, rows, ids = list[Patterns](), 0, 0
    with closing(search.batches()) as batches:
        for batch in batches:
            rows, ids = rows + len(batch), ids + int((batch.size + batch.support).sum(dtype=np.int64))
            if rows > MOST_LISTED or ids > _MOST_IDS:
                return None
            held.append(batch)
    found = Patterns.concatenate(context, held)
    found = found.take(satisfying(context, formula, found.listed(context), searcher.limits))
    items, objects = found.item_ids(context), found.object_ids(context)
    order = np.lexsort((sequence_ranks(NameOrder(context).spelt(items)), found.support))
    return [{Side.ITEMS: items[row], Side.OBJECTS: objects[row]} for row in order.tolist()]

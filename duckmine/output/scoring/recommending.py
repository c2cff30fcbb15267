"""Rules as SQL that gives new rows their recommendations, around the SQL that matches rows to patterns."""

from __future__ import annotations

import numpy as np

from duckmine.context.patterns import Patterns
from duckmine.errors import ResourceError
from duckmine.mining.top.ordering import sequence_ranks
from duckmine.output.new_data.recommending import Offers, rules_to_apply
from duckmine.output.scoring.dialects import known_dialect, translated, values_table
from duckmine.output.scoring.matches import matches_sql
from duckmine.output.scoring.spellings import Spellings
from duckmine.results.rows import ResultRows
from duckmine.sets import IdLists
from duckmine.sides import Side
from duckmine.store.sqltext import statement

_MOST_OFFERS = 100_000


def recommending_sql(result: ResultRows, table: str, id: str, item: str | None, top: int, dialect: str) -> str:
    dataset, dialect, rules = result.dataset, known_dialect(dialect), rules_to_apply(result, top)
    if len(rules.head.ids) > _MOST_OFFERS:
        raise ResourceError(
            f"One statement holds rules with at most {_MOST_OFFERS:,} items in all their heads. "
            'Mine fewer, with --head "size = 1" or --top, or use duckmine recommend.'
        )
    offers = Offers.of(dataset, rules)
    sides = IdLists.concatenate([offers.bodies, IdLists.from_lengths(np.ones_like(offers.items), offers.items)])
    _, firsts, numbers = np.unique(sequence_ranks(sides), return_index=True, return_inverse=True)
    patterns, (body_ids, item_ids) = Patterns.of(sides.take(firsts), np.zeros(len(firsts))), np.split(numbers + 1, 2)
    # A rule whose body no object has is of confidence 1.
    counts = (np.where(rules.body_support, count, 1)[offers.rows] for count in (rules.support, rules.body_support))
    rows = np.column_stack([np.arange(len(body_ids)), body_ids, item_ids, offers.rows + 1, *counts]).tolist()
    names, spellings = dataset.names(Side.ITEMS).to_pylist(), Spellings([], dialect)
    offered = dict(zip(item_ids.tolist(), offers.items.tolist(), strict=True))
    heads = [(item_id, next(spellings.of(names[attribute]))) for item_id, attribute in offered.items()]
    heading = "offers(place, body_id, item_id, rule_id, support, body_support)"
    query = statement(
        "rules/recommending",
        matches=matches_sql(dataset, [patterns], len(patterns), table, id, item, dialect),
        offers=values_table(heading, rows, (0, -1, -1, 0, 1, 1), dialect),
        heads=values_table("heads(item_id, item)", heads, (0, ""), dialect),
        top=min(int(top), len(heads)),
    )
    return translated(query, dialect)

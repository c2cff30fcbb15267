"""The working tables of a search, `elements` and `transactions`, made in SQL from the reduced relation.

The statements run on the context's own connection, since no other can see a temporary or uncommitted dataset.
Their results are Arrow tables, which the connection of the rounds reads in place.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from duckmine.engines.sql.masks import TallyMasks, packing
from duckmine.engines.sql.text import further, over_rows, step, with_steps
from duckmine.plan.plan import Plan
from duckmine.plan.predicate import Tally
from duckmine.sets import words_for
from duckmine.sides import Side
from duckmine.store.arrow import numpy_table


@dataclass(frozen=True)
class WorkingTables:
    """A row with `ids` stands for those members of the reduced context. `masks` is for the side held as masks."""

    tables: Mapping[str, pa.Table]
    masks: TallyMasks


def masked_side(plan: Plan) -> Side | None:
    return None if plan.method == "deliver" else plan.floor_side


def made_up(plan: Plan, side: Side) -> int:
    """How many members `setup/pairs.sql` adds to a side: one or none. Its id follows the others."""
    return int(side is plan.side or plan.admits_support_0)


def mask_words(plan: Plan) -> int:
    side = masked_side(plan)
    return words_for(plan.reduction.count(side) + made_up(plan, side)) if side else 0


def set_up(plan: Plan, tallies: Mapping[str, Tally]) -> WorkingTables:
    session, words, side = plan.reduction.context.session, mask_words(plan), plan.side
    on = {each: {name: tally for name, tally in tallies.items() if tally.side is each} for each in Side}
    merged = {each: further({name: over_rows(tally, name) for name, tally in on[each].items()}) for each in Side}
    lent = {
        "element_values": _values(plan, side, "element_id", on[side]),
        "transaction_values": _values(plan, side.other, "transaction_id", on[side.other]),
    }
    columns = {"element": f"{side.noun}_id", "transaction": f"{side.other.noun}_id"}
    pairs = step("setup/pairs", incidence=plan.reduction.incidence, **columns)

    def made(query: str, **steps: str) -> pa.Table:
        inputs = {name: f"FROM {session.lend(table)}" for name, table in lent.items()}
        return session.table(with_steps({**inputs, "pairs": pairs, **steps}, query, kept=["ranked"]))

    if plan.method == "intersect":
        masks = packing("pairs", "element_id", "transaction_id", words)
        groups = step("setup/merge_elements", closed=plan.closed, tallies=merged[side])
        tables = {"elements": made(step("setup/rank", unranked="merged"), masks=masks, merged=groups)}
    else:
        ranked = step("setup/rank", unranked="element_values")
        transactions = step("setup/merge_transactions", tallies=merged[side.other])
        if plan.method == "filter":
            onward = "(SELECT a.element, b.element_id FROM ranked AS a JOIN ranked AS b ON b.element >= a.element)"
            own, onward = (packing(sets, "element", "element_id", words) for sets in ("ranked", onward))
            lent["elements"] = made(step("filter/elements"), ranked=ranked, own=own, onward=onward)
            masks = packing("pairs", "transaction_id", "element_id", words)
            transactions = made(step("filter/transactions"), merged=transactions, masks=masks)
        else:
            lent["elements"] = made("SELECT *, [element_id] AS ids FROM ranked", ranked=ranked)
            transactions = made(transactions)
        tables = {"elements": lent["elements"], "transactions": transactions}
    masked = {name: tally for name, tally in tallies.items() if tally.side is masked_side(plan) and not tally.is_count}
    return WorkingTables(tables, TallyMasks(session, masked, words))


def _values(plan: Plan, side: Side, key: str, tallies: Mapping[str, Tally]) -> pa.Table:
    """Each member's value in each tally. A made-up member counts for nothing."""
    count = plan.reduction.count(side)
    ids = np.arange(count + made_up(plan, side), dtype=np.int32)
    columns = {name: np.r_[tally.values, tally.empty][ids] for name, tally in tallies.items()}
    if side is plan.side:
        columns["barred"] = np.r_[plan.barred, False]
    return numpy_table(**{key: ids}, made_up=ids == count, **columns)

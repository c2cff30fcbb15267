"""The working tables of a search, `elements` and `transactions`, made in SQL from the reduced relation.

The statements run on the context's own connection, since no other can see a temporary or uncommitted dataset.
Their results are Arrow tables, which the connection of the rounds reads in place.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from duckmine.engines.sql.masks import TallyMasks, packing
from duckmine.engines.sql.text import further, over_rows, step, with_steps
from duckmine.plan.plan import Plan
from duckmine.plan.predicate import Tally
from duckmine.sets import IdLists, words_for
from duckmine.sides import Side
from duckmine.store.arrow import id_lists, numpy_table, to_numpy


@dataclass(frozen=True)
class WorkingTables:
    tables: Mapping[str, pa.Table]
    # For each element in order, the ids in the whole context that it stands for.
    element_ids: IdLists
    # For the tallies of the side that is held as masks.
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
    is_valued = plan.predicate.has_utility
    pairs = step("setup/pairs", incidence=plan.reduction.incidence, amount="value" if is_valued else 0, **columns)

    def made(query: str, **steps: str) -> pa.Table:
        inputs = {name: f"FROM {session.lend(table)}" for name, table in lent.items()}
        # DuckDB before version 2 crashes where the union of `pairs` streams into a join.
        return session.table(with_steps({**inputs, "pairs": pairs, **steps}, query, kept=["pairs", "ranked"]))

    ranked = step("setup/rank", unranked="element_values")
    masked = {name: tally for name, tally in tallies.items() if tally.side is masked_side(plan) and not tally.is_count}
    if plan.method == "filter":
        later = "ranked JOIN (SELECT element AS other FROM ranked) ON other >= element"
        onward = packing(later, "element", "other - 1", words)
        own = packing("ranked", "element", "element - 1", words)
        masks = packing("pairs JOIN ranked USING (element_id)", "transaction_id", "element - 1", words)
        tables = {
            "elements": made(step("filter/elements"), ranked=ranked, own=own, onward=onward),
            "transactions": made(step("filter/transactions", tallies=merged[side.other]), ranked=ranked, masks=masks),
        }
    elif plan.method == "intersect":
        # Transactions of equal values share their words, so that a tally takes about one count a word.
        values = lent["transaction_values"]
        by_bit = np.lexsort([to_numpy(values[name]) for name in ("transaction_id", *masked)])
        lent["bits"] = numpy_table(transaction_id=by_bit, place=np.arange(len(by_bit)))
        masks = packing("pairs JOIN bits USING (transaction_id)", "element_id", "place", words)
        distinct = step("intersect/elements", closed=plan.closed, tallies=merged[side])
        tables = {"elements": made(step("setup/rank", unranked="merged"), masks=masks, merged=distinct)}
    else:
        lists = step("valued/transactions") if is_valued else step("deliver/transactions", tallies=merged[side.other])
        tables = {
            "elements": made("SELECT *, [element_id] AS ids FROM ranked", ranked=ranked),
            "transactions": made(lists, elements=ranked),
        }
    if exclusions := plan.reduction.exclusions:
        lent |= {
            "elements": tables["elements"],
            "excluded_ids": numpy_table(element_id=exclusions.owners, other_id=exclusions.ids),
        }
        tables["exclusions"] = made(step("setup/exclusions"))
    groups = id_lists(tables["elements"]["ids"]).take(np.argsort(to_numpy(tables["elements"]["element"])))
    if masked:
        order = groups.ids if plan.method == "filter" else by_bit
        masked = {name: replace(tally, values=np.r_[tally.values, 0][order]) for name, tally in masked.items()}
    ids, is_real = plan.reduction.ids[side], groups.ids < plan.reduction.count(side)
    element_ids = IdLists.from_pairs(groups.owners[is_real], ids[groups.ids[is_real]], len(groups))
    return WorkingTables(tables, element_ids, TallyMasks(session, masked, words))


def _values(plan: Plan, side: Side, key: str, tallies: Mapping[str, Tally]) -> pa.Table:
    """Each member's value in each tally. A made-up member counts for nothing."""
    count = plan.reduction.count(side)
    ids = np.arange(count + made_up(plan, side), dtype=np.int32)
    columns = {name: np.r_[tally.values, tally.empty][ids] for name, tally in tallies.items()}
    if side is plan.side:
        columns["barred"] = np.r_[plan.barred, False]
    return numpy_table(**{key: ids}, made_up=ids == count, **columns)

"""Rules as the one evaluator sees them: the itemset of both sides, with the rule's measures as its columns."""

from __future__ import annotations

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula, Term
from duckmine.context.context import Context
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.limits import Limits
from duckmine.results.rules import COLUMNS, RuleBatch, united
from duckmine.sides import Side

# The other two are measures of the itemset, which a search knows.
OWN_COLUMNS = tuple(name for name in COLUMNS if name not in ("support", "frequency"))


def as_patterns(context: Context, rules: RuleBatch, asked: Term | Formula) -> Patterns:
    """With just what `asked` looks at, since uniting the sides takes a sort."""
    columns = {name: rules.measure(name, context.count(Side.OBJECTS)) for name in model.columns(asked)}
    size = (rules.body.lengths + rules.head.lengths).astype(np.int32)
    if not context.implied and all(model.only_counts(asked, side) for side in Side):
        return Patterns(rules.support, size, extras=columns)
    itemsets = united(rules.body, rules.head)
    return Patterns(rules.support, size, itemsets, extras=columns, segments=rules.segments).listed(context)


def selected_rules(context: Context, conditions: Formula, limits: Limits, rules: RuleBatch) -> RuleBatch:
    kept = satisfying(context, conditions, as_patterns(context, rules, conditions), limits)
    return rules if kept.all() else rules.take(kept)

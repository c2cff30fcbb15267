"""Writes a Plan as one SELECT: the inputs, the cuts, the recursive search, and f."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from duckmine.constraints import model
from duckmine.constraints.model import Comparison, Formula
from duckmine.constraints.transpose import Transposition
from duckmine.constraints.unbound import Extent, GrandTotal, Listed, Matching, Outside, rule_of
from duckmine.engines.statement.conditions import Conditions, Span
from duckmine.engines.statement.dialects import Dialect
from duckmine.engines.statement.inputs import Inputs, Steps
from duckmine.engines.statement.measures import Measure, Measures, as_counts, count
from duckmine.plan.plan import Plan
from duckmine.plan.unbound import UnboundReduction
from duckmine.sides import Side
from duckmine.store.sqltext import statement


def write_statement(plan: Plan[UnboundReduction], dialect: Dialect) -> str:
    side, source = plan.side, plan.reduction.source
    searched = plan.constraint.formula if isinstance(plan.constraint, Transposition) else plan.constraint
    formula, reducing = (model.map_atoms(each, as_counts) for each in (searched, plan.reduction.formula))
    steps = Steps(" ".join([source.name, *source.side_tables.values(), *_users_sql(formula), *_users_sql(reducing)]))
    inputs = Inputs(source, dialect, steps)
    measures, relation = Measures(inputs), inputs.relation

    def condition(of: Formula, span: Callable[[Measure], Span | None], indent: int, exact: bool = False) -> str:
        spans = Conditions(dialect, lambda m: measures.of_dataset(m) if isinstance(m, GrandTotal) else span(m), exact)
        return spans.of(of, f"\n{' ' * indent}")

    def at_node(measure: Measure, exact: bool) -> Span | None:
        return (measures.of_elements if measure.weights.side is side else measures.of_transactions)(measure, exact)

    def in_one_transaction(measure: Measure) -> Span | None:
        is_count = measure.weights.side is side and rule_of(measure.weights) is None
        return Span(0, f"CAST(held + remaining AS {dialect.whole})", True) if is_count else None

    def cut(members: Side) -> str:
        # Only the other side bounds a member. One that is merely barred must stay, to be seen in closures.
        return condition(
            reducing, lambda m: None if m.weights.side is members else measures.of_transactions(m, False), 6
        )

    # The conditions come first, since they say which weights and columns the steps must have.
    within = [inputs.set(Side.OBJECTS, Extent(table.listed)) for table in plan.reduction.within]
    for each in Side:
        at_node(count(each), exact=True)
        measures.of_transactions(count(each), exact=True)
    cuts = {each: cut(each) for each in (Side.OBJECTS, Side.ITEMS)}
    tests = {
        "constraint": condition(formula, lambda measure: at_node(measure, True), 6, exact=True),
        "bounds": condition(formula, lambda measure: at_node(measure, False), 4),
        "long_enough": condition(formula, in_one_transaction, 12),
    }
    members, scale = inputs.finish()
    measures.named("constants", None, "unit", f"(SELECT unit FROM {scale})" if scale else "1")
    columns = measures.selected("constants", None, 4, "unit", *cuts.values(), *tests.values())
    constants = steps.add("constants", "constants", columns=columns)

    if within:
        in_each = " AND ".join(f"name IN (SELECT name FROM {table})" for table in within)
        members[Side.OBJECTS] = steps.add("within", "objects within g", objects=members[Side.OBJECTS], tests=in_each)
    for each, bounds in cuts.items():
        if bounds != "true":
            sums = measures.selected("transactions", each.other, 8, bounds, each.other.count_name)
            tables = {
                "members": members[each],
                "others": members[each.other],
                "relation": relation,
                "constants": constants,
            }
            nouns = {"noun": each.noun, "other_noun": each.other.noun}
            members[each] = steps.add("cut", f"kept {each.noun}s", measures=sums, bounds=bounds, **tables, **nouns)

    elements = steps.add("elements", "elements", members=members[side], relation=relation, noun=side.noun)
    of_elements = measures.selected("elements", side, 6, side.count_name, *tests.values())
    masks = steps.add(
        "masks", "masks", elements=elements, columns=measures.selected("masks", None, 4, "nothing", of_elements)
    )
    tables = {"members": members[side.other], "relation": relation, "elements": elements, "masks": masks}
    transactions = steps.add("transactions", "transactions", noun=side.other.noun, element_noun=side.noun, **tables)
    search = steps.add(
        "search",
        "search",
        transactions=transactions,
        masks=masks,
        constants=constants,
        count=side.count_name,
        element_measures=of_elements,
        transaction_measures=measures.selected("transactions", side.other, 10, side.other.count_name, *tests.values()),
        bits=dialect.bits,
        first_gained=dialect.first_bit.format("(closure & ~parent)"),
        **tests,
    )
    template = "f" if side is Side.OBJECTS else "f_of_closure"
    f = steps.add(template, "f", search=search, transactions=transactions, elements=elements)
    return statement("statement/answer", steps=",\n".join(steps.texts.values()), f=f, sorted_names=dialect.sorted_names)


def _users_sql(formula: Formula) -> Iterator[str]:
    """The predicates and subqueries, which can name tables."""
    for atom in model.atoms(formula):
        assert isinstance(atom, Comparison)
        for measure in (*model.measures(atom.left), *model.measures(atom.right)):
            rule = rule_of(measure.weights)
            while isinstance(rule, Outside | Extent):
                rule = rule.members if isinstance(rule, Outside) else rule.items
            if isinstance(rule, Matching | Listed):
                yield rule.predicate if isinstance(rule, Matching) else rule.query or ""

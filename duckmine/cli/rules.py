"""`duckmine rules`."""

from __future__ import annotations

from typing import Any

import click

from duckmine import CHOICES
from duckmine.cli.answering import send_answer
from duckmine.cli.load_options import load_options
from duckmine.cli.options import output_options, query_options


@click.command()
@click.argument("source")
@click.option("--min-confidence", metavar="X", help="A fraction (0.8, 2/3) or 80%. Default 0.")
@click.option("--body", metavar="EXPR", help='A constraint on the left side alone, such as "size <= 2".')
@click.option("--head", metavar="EXPR", help="A constraint on the right side alone, such as \"items = ['milk']\".")
@click.option("--drop-redundant", is_flag=True, help="Drop a rule when a shorter body is at least as confident.")
@click.option("--basis", type=click.Choice(CHOICES["basis"]), help="Only the rules from which the others follow.")
@click.option("--alpha", type=float, metavar="X", help="Keep the rules that are significant at this family-wise rate.")
@query_options
@output_options
@load_options
def rules(**flags: Any) -> int:
    """Find association rules, body => head, in SOURCE.

    --where and --min-support are about the body and the head together, and --where and --by may name a rule's
    measures. Rules come from all itemsets unless --kind says otherwise, and --top ranks by lift unless --by does.

    \b
    duckmine rules baskets.csv --min-support 1% --min-confidence 50%
    duckmine rules baskets.csv --min-support 0.1% --head "items = ['yogurt']" --top 10 --by lift
    duckmine rules baskets.csv --where "size <= 3 AND lift > 2" --alpha 0.05
    duckmine rules context.cxt --basis canonical
    """
    return send_answer(question="rules", **flags)

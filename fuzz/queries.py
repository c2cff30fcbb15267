"""Put random questions to random datasets, on each engine and side, and check the answers against the tests' oracles.

    python -m fuzz.queries 100000 --sql-share 0.05 --spark-share 0.005 --seed 0

Each dataset has a seed, which a failure prints. `--seed` starts from it again.
"""

from __future__ import annotations

import argparse
import os
import sys
import traceback
from collections import Counter
from contextlib import contextmanager
from fractions import Fraction
from random import Random
from unittest import mock

import pytest

import duckmine
from duckmine.plan.plan import Route
from duckmine.plan.routes import routes_for
from tests import contrast_oracle
from tests.engines.statement.running import found as rows_as_supports
from tests.formulas import Expression, Formulas
from tests.implied_oracle import ImplyingRules, ImplyingTable
from tests.implying_tables import Log, Shop, condition_of
from tests.rule_oracle import counts_of
from tests.tables import random_table, supports

KINDS = ("closed", "closed", "all", "maximal", "generators", "nonderivable")
_QUERIES_A_DATASET = 40


class Unsuited(Exception):
    """The question does not suit the dataset, and is not counted."""


def plain(random):
    """Now and then with more objects than one word holds, or than a mask may."""
    objects = random.choices([random.randint(2, 9), 70, 520], [20, 3, 1])[0]
    table = random_table(random, objects, random.randint(1, 7 if objects < 10 else 5))
    return Formulas(random, ImplyingTable(table.rows, table.attributes, {}))


SOURCES = (
    plain,
    plain,
    lambda random: Shop(random, has_levels=False),
    lambda random: Shop(random, has_values=False),
    Shop,
    Log,
)


def patterns(random, formulas, dataset, **how):
    where, kind, least = condition_of(random, formulas), random.choice(KINDS), random.choice([0, 1, 1, 2])
    expected = formulas.table.answer(kind, least, where.value)
    asked = {"where": where.text, "kind": kind, "min_support": least, **how}
    if random.random() < 0.3:
        assert dataset.count(**asked) == len(expected), asked
    else:
        assert supports(dataset.mine(**asked)) == expected, asked


def statement(random, formulas, dataset, db, search, **_):
    table = formulas.table
    if isinstance(formulas, Shop | Log):
        raise Unsuited
    where, least = formulas.condition(random.choice([0, 1, 2])), random.choice([0, 1, 2])
    sql = dataset.to_sql(where.text, min_support=least, search=search)
    assert rows_as_supports(db.sql(sql).fetchall()) == table.answer("closed", least, where.value), sql


def top(random, formulas, dataset, **how):
    where, kind, by = formulas.condition(random.choice([0, 1])), random.choice(KINDS), formulas.term(1)
    count, overlap = random.randint(1, 4), random.choice([1, 1, 0.5])
    asked = {"where": where.text, "kind": kind, "top": count, "by": by.text, "max_overlap": overlap, **how}
    try:
        found = dataset.mine(**asked).to_arrow()["items"].to_pylist()
    except duckmine.InputError as refusal:
        assert "same for every pattern" in str(refusal), asked
        raise Unsuited from None
    expected = formulas.table.top(formulas.table.answer(kind, 1, where.value), count, by.value, overlap)
    assert list(map(frozenset, found)) == expected, asked


def segments(random, formulas, dataset, **how):
    table, kind, least = formulas.table, random.choice(KINDS), random.choice([1, 2])
    tags = {name: row["tag"] for name, row in formulas.rows["objects"].items() if row["tag"]}
    if not tags:
        raise Unsuited
    longest, expected = random.randint(1, 4), {}
    for tag in set(tags.values()):
        rows = {name: table.rows[name] for name in tags if tags[name] == tag}
        own = ImplyingTable(rows, table.attributes, table.implies)
        answer = own.answer(kind, least, lambda items, _: len(items) <= longest)
        expected |= {(tag, items): support for items, support in answer.items()}
    asked = {"where": f"size <= {longest}", "kind": kind, "min_support": least, "per": "tag", **how}
    rows = dataset.mine(**asked).to_arrow().to_pylist()
    assert {(row["segment"], frozenset(row["items"])): row["support"] for row in rows} == expected, asked
    for row in rows if table.values else ():
        objects = [name for name in table.extent(row["items"]) if tags.get(name) == row["segment"]]
        assert row["utility"] == pytest.approx(float(table.utility(row["items"], objects))), asked


def rules(random, formulas, dataset, **how):
    table, oracle, basis = formulas.table, ImplyingRules(formulas.table), random.choice([None, None, "nonredundant"])
    condition, place = formulas.condition(random.choice([0, 1])), random.choice(["where", "body", "head"])
    listed = Expression(condition.text, lambda items, objects: condition.value(table.listed(items), objects))
    least = {"min_support": random.choice([1, 2]), "min_confidence": random.choice([0, Fraction(1, 2), Fraction(1)])}
    candidates = oracle.nonredundant() if basis else oracle.splits(table.itemsets("all"))
    asked = {place: listed.text, "basis": basis, **least, **how}
    assert counts_of(dataset.rules(**asked)) == oracle.select(candidates, **least, **{place: listed.value}), asked


def contrasts(random, formulas, dataset, **how):
    table, rows = formulas.table, formulas.rows["objects"]
    where, kind = formulas.condition(random.choice([0, 1])), random.choice(KINDS)
    direction = random.choice(["more", "less", "both"])
    scores = {name: int(row["tag"] == "x") for name, row in rows.items()}
    # Missing cells are tested by a rule of their own, which tests/mining/significance checks.
    if len(set(scores.values())) < 2 or isinstance(formulas, Log):
        raise Unsuited
    asked = {"target": "coalesce(tag, '') = 'x'", "where": where.text, "kind": kind, "direction": direction, **how}
    found = {
        frozenset(row["items"]): row["p_value"] for row in dataset.contrast(alpha=1, **asked).to_arrow().to_pylist()
    }
    expected = {
        items: float(contrast_oracle.fisher_p_value(table.extent(items), scores, direction))
        for items in table.answer(kind, 1, where.value)
    }
    assert found == pytest.approx(expected), asked


@contextmanager
def steered(random, in_parts):
    """Tiny data would always take the planner's first route, and would always fit in memory."""

    def any_route(reduction, search):
        routes = routes_for(reduction, search)
        return [random.choice([*routes, Route(routes[0].side, "deliver")])]

    room = {"DUCKMINE_PART_BYTES": "1500"} if in_parts else {}
    with mock.patch("duckmine.mining.search.routes_for", any_route), mock.patch.dict(os.environ, room):
        yield


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queries", type=int)
    parser.add_argument("--sql-share", type=float, default=0.05, help="the SQL engine takes far longer for each")
    parser.add_argument("--spark-share", type=float, default=0, help="and Spark longer still")
    parser.add_argument("--seed", type=int, default=0)
    options, done, failures = parser.parse_args(), Counter(), 0
    shares = {"sql": options.sql_share, "spark": options.spark_share}
    shares["native"], seed = 1 - sum(shares.values()), options.seed
    while done["queries"] < options.queries:
        random = Random(seed)
        with duckmine.connect() as db:
            dataset = (formulas := random.choice(SOURCES)(random)).load(db, "random")
            for _ in range(_QUERIES_A_DATASET):
                ask = random.choices([patterns, top, segments, rules, contrasts, statement], [24, 6, 2, 4, 4, 1])[0]
                (engine,) = random.choices(list(shares), list(shares.values()))
                search = random.choice(["objects", "attributes", "auto"])
                in_parts = engine == "native" and len(formulas.table.rows) < 10 and random.random() < 0.1
                how = {"engine": engine, "search": search} | ({"spark": "local[1]"} if engine == "spark" else {})
                try:
                    with steered(Random(random.random()), in_parts):
                        ask(random, formulas, dataset, **how, **({"db": db} if ask is statement else {}))
                except Unsuited:
                    continue
                except Exception:
                    failures += 1
                    print(f"Seed {seed}, {ask.__name__}:", traceback.format_exc(limit=-2), flush=True)
                way = "one SELECT" if ask is statement else f"{engine} engine{', tiny budget' * in_parts}"
                done.update(["queries", f"of {ask.__name__}", f"by {way}", f"with search {search}"])
        seed += 1
    print(*(f"{count:,} {name}" for name, count in sorted(done.items())), f"{failures:,} failed", sep="\n")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()

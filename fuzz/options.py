"""Fuzz the options that are small languages, through the public interface: `value`, `discretize`, and the `where` and
`by` of patterns and rules. Any outcome but an answer or a duckmine error is a fault.

    pip install atheris
    python -m fuzz.options -max_total_time=240 -rss_limit_mb=2000 -timeout=20

An input picks an option, and then the parts of its text from a grammar. DuckDB can reach no file or host.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence
from random import Random
from typing import Any

import duckdb
import pyarrow as pa

NUMBERS = ["0", "1", "2", "3", "-1", "0.5", "1e300", "1e-300", "9e99", "9223372036854775807", "0.000000000000000000001"]
# In a text, each capital letter between braces stands for one of its choices.
Grammar = Mapping[str, Sequence[str]]
ARITHMETIC = ["{T}", "{T}", "{N}", "({E} + {E})", "({E} - {E})", "{E} * {E}", "{E} / {E}", "-({E})"]
VALUES: Grammar = {
    "E": [*ARITHMETIC, "({E})::{K}", "{F}({E})", "coalesce({E}, 0)", "{E} -- c", "{E} {T}", "sum({E}) OVER ()"],
    "T": ["n", "x", "x", "gap", "id", "item", '"a b"', "*", "NULL", "'1'", "_value", "_source_row", "rows", "#1", "$1"],
    "K": ["FLOAT", "HUGEINT", "UHUGEINT", "UTINYINT", "DECIMAL(38, 0)", "DECIMAL(38, 37)", "BIGNUM", "INT[]", "BOOL"],
    "F": ["ln", "exp", "round", "abs", "max", "list_value", "COLUMNS"],
}
RULES: Grammar = {
    "E": ["{R}", "{R}", "{C}={R}", "{C}={R}", "{C}={R} | {E}"],
    "R": ["{M}", "{M}:{N}", "{M}:{N}%", "{M}:{N},{N}", "supervised:{C}", "ranges:2", "ranges:1000", "split:,"],
    "M": ["threshold", "quantile", "zscore", "midrange", "max", "width", "frequency", "ranges", "nonzero", "values"],
    "C": ["n", "x", "gap", "a b", "*", "[", "", "n,x", "item", "id"],
}
MEASURES: Grammar = {
    "E": ARITHMETIC,
    "T": ["support", "size", "area", "utility", "frequency", "avg(items.cost)", "min(items.cost)", "{L}", "{L}"],
    "L": ["lift", "confidence", "p_value", "conviction", "leverage", "body_support", "neither", "zhangs_metric"],
    "B": ["{E} {O} {E}", "{T} {O} {N}", "{L} {O} {N}", "NOT ({B})", "({B} AND {B})", "({B} OR {B})", "'a' IN items"],
    "O": ["<", "<=", "=", "<>", ">", ">="],
}
LINES = pa.table(
    {
        "id": [1, 1, 2, 2, 2, 3, 3, 4],
        "item": list("ababcacd"),
        "n": [1, 2, -1, 0, 3, 1, 1, 2],
        "x": [0.1, 2.5, 1e-9, 3.0, 1 / 3, 1e9, -0.0, 7.0],
        "gap": [None, 1.0, float("inf"), float("-inf"), 1.7e308, -1.7e308, 5e-324, float("nan")],
        "a b": [2] * 8,
    }
)
LONG = {"id": "id", "item": "item", "attribute_table": {"item": list("abc"), "cost": [1, -2, None], "g": list("uuv")}}


def text_of(template: str, grammar: Grammar, chance: Random, depth: int = 0) -> str:
    start, _, rest = template.partition("{")
    if not rest:
        return start
    choices = NUMBERS if rest[0] == "N" else grammar[rest[0]]
    part = text_of(chance.choice(choices[:2] if depth > 3 and rest[0] in "EB" else choices), grammar, chance, depth + 1)
    return start + part + text_of(rest[2:], grammar, chance, depth)


def questions(db: Any) -> list[tuple[Grammar, str, Callable[[str], object]]]:
    from duckmine.readers import read_source
    from duckmine.readers.options import LoadOptions
    from duckmine.store.session import Session
    from fuzz.files import check_relation

    session, shop = Session(_closed_off()), db.load(LINES, value="n", hierarchy="g", **LONG)

    def read(**options: Any) -> None:
        check_relation(read_source(LINES, LoadOptions.from_keywords(**options), session))

    return [
        (VALUES, "{E}", lambda text: read(value=text, hierarchy="g", **LONG)),
        (RULES, "{E}", lambda text: read(discretize=text.split(" | "), labels="id", layout="wide")),
        (RULES, "{R}", lambda text: read(discretize=text, labels="id", layout="wide", negate="item")),
        (MEASURES, "{E}", lambda text: shop.mine(top=2, by=text).to_arrow()),
        (MEASURES, "{E}", lambda text: shop.rules(top=2, by=text).to_arrow()),
        (MEASURES, "{B}", lambda text: shop.rules(text).to_arrow()),
    ]


def _closed_off() -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={"enable_external_access": False, "memory_limit": "500MB", "threads": 1})


def main() -> None:
    import atheris

    with atheris.instrument_imports(include=["duckmine.readers", "duckmine.constraints", "duckmine.mining"]):
        import duckmine
        import duckmine.mining.asking
        import duckmine.readers.pipeline
    asked = questions(duckmine.connect(_closed_off()))

    def one_input(data: bytes) -> None:
        grammar, template, ask = (chance := Random(data)).choice(asked)
        text = text_of(template, grammar, chance)
        try:
            ask(text)
        except duckmine.DuckmineError:
            pass
        except Exception:
            print(f"Fails on {text!r}", file=sys.stderr)
            raise

    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()


if __name__ == "__main__":
    main()

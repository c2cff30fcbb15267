"""Constraint text to a sqlglot tree, within stated limits, with errors that point at their place."""

from __future__ import annotations

import logging
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import sqlglot
from sqlglot import exp
from sqlglot.errors import ParseError, SqlglotError
from sqlglot.tokens import Token, TokenType

from duckmine.constraints.text import excerpt
from duckmine.errors import ConstraintError
from duckmine.limits import check_deadline

MAX_CHARACTERS = 2_000_000
MAX_NESTING = 100
_FRAMES_NEEDED = 8000
# sqlglot reads this many characters in about a tenth of a second.
_LONG_TEXT = 20_000
_OPENING = {TokenType.L_PAREN, TokenType.L_BRACKET, TokenType.L_BRACE}
_CLOSING = {TokenType.R_PAREN, TokenType.R_BRACKET, TokenType.R_BRACE}
_PREFIXES = {TokenType.NOT, TokenType.DASH, TokenType.PLUS}
# These change the database or the connection, or run SQL that is given as text and so cannot be checked.
_ACTING_FUNCTION = re.compile(
    r"nextval|setval|setseed|query|write_log|truncate_duckdb_logs|(force_)?checkpoint|(en|dis)able_\w+|\w+_execute\w*"
)
_WRITING = (exp.Insert, exp.Update, exp.Delete, exp.Merge, exp.Create, exp.Drop, exp.Command, exp.Into)
_SHOWN_AROUND = 35
_recursion_limit_lock = threading.RLock()

# Without a handler, sqlglot's warnings about odd input would go straight to the user's terminal.
logging.getLogger("sqlglot").addHandler(logging.NullHandler())


def too_deep() -> ConstraintError:
    return ConstraintError(
        f"The constraint is nested more than {MAX_NESTING} levels deep. "
        "Chains of AND or OR need no brackets, and long lists fit in items && [...]."
    )


@contextmanager
def room_to_recurse() -> Iterator[None]:
    """sqlglot spends some 25 frames on each level of nesting, more than Python allows by default."""
    with _recursion_limit_lock:
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(limit + _FRAMES_NEEDED)
        try:
            yield
        except RecursionError:
            raise too_deep() from None
        finally:
            sys.setrecursionlimit(limit)


def parse_text(text: str, deadline: float | None = None) -> exp.Expression:
    if deadline is None or len(text) < _LONG_TEXT:
        return _tree(text)
    # sqlglot has no hook for stopping, so Python's tracer looks at the clock on each call that sqlglot makes.
    tracer = sys.gettrace()
    sys.settrace(lambda *_: check_deadline(deadline))
    try:
        return _tree(text)
    finally:
        sys.settrace(tracer)
        # sqlglot may have reported the stop as a syntax error.
        check_deadline(deadline)


def _tree(text: str) -> exp.Expression:
    if len(text) > MAX_CHARACTERS:
        raise ConstraintError(
            f"The constraint has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}. "
            "Put long lists in a table or file, and use (SELECT ...)."
        )
    dialect = sqlglot.Dialect.get_or_raise("duckdb")
    try:
        text.encode()
        tokens = dialect.tokenize(text)
    except UnicodeEncodeError as error:
        raise _pointing(text, error.start, "this character is not valid text", "") from None
    except SqlglotError:
        place = max(0, text.rfind("'"), text.rfind('"'), text.rfind("/*"))
        fix = "Write names in single quotes, and double a quote inside one: 'O''Brien'."
        raise _pointing(text, place, "a quote or comment is never closed", fix) from None
    _check_tokens(text, tokens)
    try:
        (tree,) = dialect.parser().parse_into(exp.Condition, tokens, text)
    except ParseError as error:
        raise _reworded(text, error) from None
    except RecursionError:
        raise
    except Exception:
        # sqlglot's builders for functions raise assorted errors on wrong arguments.
        tree = None
    if not isinstance(tree, exp.Expression):
        raise _pointing(text, 0, "this is not a condition", "Write one such as size >= 3.")
    return tree


def _check_tokens(text: str, tokens: list[Token]) -> None:
    opened: list[Token] = []
    prefixes = 0
    for token in tokens:
        prefixes = prefixes + 1 if token.token_type in _PREFIXES else 0
        if prefixes > MAX_NESTING:
            raise too_deep()
        if token.token_type in _OPENING:
            opened.append(token)
            if len(opened) > MAX_NESTING:
                raise too_deep()
        elif token.token_type in _CLOSING:
            if not opened:
                raise _pointing(text, token.start, "this bracket closes nothing", "Remove it.")
            opened.pop()
        elif token.token_type is TokenType.SEMICOLON:
            raise _pointing(text, token.start, "a constraint is one condition", "Join parts with AND or OR.")
    if opened:
        raise _pointing(text, opened[-1].start, "this bracket is never closed", "Add the closing one.")


def _reworded(text: str, error: ParseError) -> ConstraintError:
    detail = error.errors[0] if error.errors else {}
    culprit = str(detail.get("highlight") or "")
    earlier_lines = text.split("\n")[: int(detail.get("line") or 1) - 1]
    place = sum(len(line) + 1 for line in earlier_lines) + int(detail.get("col") or 0) - len(culprit)
    if culprit == "%":
        return _pointing(text, place, "percentages are not allowed here", "For 5%, write frequency >= 0.05.")
    incomplete = "missing" in str(detail.get("description"))
    cause = f"something is missing near {culprit!r}" if incomplete else f"{culprit!r} is not expected here"
    return _pointing(text, place, cause, "A constraint looks like size >= 3 AND 'x' IN items.")


def _pointing(text: str, place: int, cause: str, fix: str) -> ConstraintError:
    place = min(max(place, 0), len(text))
    start = max(0, place - _SHOWN_AROUND)
    around = "".join(c if c.isprintable() else " " for c in text[start : place + _SHOWN_AROUND])
    return ConstraintError(
        f"Syntax error at character {place + 1} of the constraint: {cause}.\n"
        f"  {around}\n  {' ' * (place - start)}^\n{fix}".rstrip()
    )


def shown(node: exp.Expression, most: int = 80) -> str:
    """A node's text for messages and plans."""
    return excerpt(sql_of(node), most)


def sql_of(node: exp.Expression) -> str:
    try:
        return node.sql(dialect="duckdb", normalize_functions="lower", comments=False)
    except RecursionError:
        raise
    except Exception:
        # The generator, like the parser, assumes that each function has sensible arguments.
        raise ConstraintError(f"The constraint uses {node.key} in a way that is not valid SQL.") from None


def read_only_sql(node: exp.Expression) -> str:
    acts = any(_ACTING_FUNCTION.fullmatch(call.name.lower()) for call in node.find_all(exp.Anonymous))
    if acts or node.find(*_WRITING):
        raise ConstraintError(f"A subquery must be one read-only SELECT, and {shown(node)} could write.")
    return sql_of(node)

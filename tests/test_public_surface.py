"""Every public name, flag and SQL name, pinned in public_surface.txt. A line there may be added, never removed."""

import importlib
import inspect
from pathlib import Path

import click

import duckmine
from duckmine.cli import commands
from duckmine.mining.asking import QUESTIONS
from duckmine.query import QueryKeywords
from duckmine.readers.options import LoadKeywords
from tests.store.formats.make import fill

PINNED = Path(__file__).with_name("public_surface.txt")


def arguments(function):
    """The names and kinds of the arguments, with `=` where one may be left out."""
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in signature.parameters.values()
        if p.name != "self"
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "")


def is_public(member):
    return not member.startswith("_") or member in ("__getitem__", "__contains__")


def python_names():
    for module in map(importlib.import_module, ("duckmine", "duckmine.sklearn", "duckmine.compat.mlxtend")):
        for name in module.__all__:
            value, full_name = getattr(module, name), f"{module.__name__}.{name}"
            yield full_name + (arguments(value) if inspect.isfunction(value) else "")
            own = [kind for kind in getattr(value, "__mro__", ()) if kind.__module__.startswith("duckmine")]
            for member in sorted({member for kind in own for member in vars(kind) if is_public(member)}):
                found = getattr(value, member)
                yield f"{full_name}.{member}{arguments(found) if inspect.isfunction(found) else ''}"
    yield f"duckmine.sklearn.PatternFeatures{arguments(duckmine.sklearn.PatternFeatures)}"
    yield f"load keywords: {' '.join(LoadKeywords.__annotations__)}"
    for question, (keywords, _) in QUESTIONS.items():
        yield f"question {question}: {' '.join(keywords)}".strip()
    yield f"choices: {', '.join(duckmine.CHOICES)}"
    yield f"query keywords: {' '.join(QueryKeywords.__annotations__)}"


def flags():
    context = click.Context(commands)
    for name in commands.list_commands(context):
        spelt = (flag for p in commands.get_command(context, name).params for flag in (*p.opts, *p.secondary_opts))
        yield f"duckmine {name}: {' '.join(spelt)}"


def sql_names(db):
    fill(db)
    published = db.sql("SELECT name, type FROM _duckmine.published ORDER BY name").fetchall()
    for name, kind in published:
        if name.startswith(("genes", "closed", "rules")) or name == "contrasted":
            macro = f"SELECT unnest(parameters) FROM duckdb_functions() WHERE function_name = '{name}'"
            parts = db.sql(f"DESCRIBE {name}" if kind == "VIEW" else macro).fetchall()
            yield f"{kind.lower()} {name}: {' '.join(part[0] for part in parts)}"
    yield f"summary: {' '.join(db.result('contrasted').summary)}"


def test_the_public_surface_is_the_pinned_one(db):
    assert [*python_names(), *flags(), *sql_names(db)] == PINNED.read_text().splitlines()

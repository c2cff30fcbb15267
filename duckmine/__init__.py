"""Constrained pattern mining on DuckDB, for wide tables and tall baskets.

`mine` does it all in one call; `connect` opens a database of datasets and results.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from duckmine.errors import ConstraintError, DuckmineError, InputError, ResourceError, StoreError

if TYPE_CHECKING:
    from duckmine.api.answer import Answer
    from duckmine.api.choices import CHOICES
    from duckmine.api.compiling import compile
    from duckmine.api.database import Database, connect, mine
    from duckmine.api.dataset import Dataset
    from duckmine.api.result import Result
    from duckmine.api.rules import Rules

__version__ = "0.1.0"
__all__ = [
    "CHOICES",
    "Answer",
    "ConstraintError",
    "Database",
    "Dataset",
    "DuckmineError",
    "InputError",
    "ResourceError",
    "Result",
    "Rules",
    "StoreError",
    "compile",
    "connect",
    "mine",
]
# These load on first use, so that `duckmine --help` does not wait for DuckDB and Arrow.
_HOMES = {"CHOICES": "choices", "Answer": "answer", "Dataset": "dataset", "Result": "result", "Rules": "rules"}
_HOMES |= dict.fromkeys(("Database", "connect", "mine"), "database") | {"compile": "compiling"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'duckmine' has no attribute {name!r}")
    return getattr(importlib.import_module(f"duckmine.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

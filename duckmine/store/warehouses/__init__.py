"""Other databases, named by URL, that tables are read from and written to."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, TypeGuard

from duckmine.errors import InputError

if TYPE_CHECKING:
    from duckmine.store.warehouses.base import Warehouse

# SQLAlchemy's URLs name a driver after a plus sign.
_SCHEME = re.compile(r"(?:(postgres(?:ql)?)(?:\+\w+)?://|sqlite(?:\+\w+)?:)", re.IGNORECASE)


def is_warehouse_url(text: object) -> bool:
    return isinstance(text, str) and bool(_SCHEME.match(text))


def is_postgres_url(text: object) -> TypeGuard[str]:
    return isinstance(text, str) and bool((scheme := _SCHEME.match(text)) and scheme[1])


def sqlite_file(url: object) -> Path | None:
    """The file that a sqlite: URL names."""
    if not isinstance(url, str) or not (scheme := _SCHEME.match(url)) or scheme[1]:
        return None
    from duckmine.store.warehouses.sqlite import file_and_fragment

    return file_and_fragment(url[scheme.end() :])[0]


def connected(
    url: str, writing: bool, heartbeat: Callable[[], None] = lambda: None
) -> AbstractContextManager[Warehouse]:
    """One transaction, committed if the block ends well. `heartbeat` raises to stop a long statement."""
    if not isinstance(url, str) or not (scheme := _SCHEME.match(url)):
        raise InputError("Expected the URL of a database, such as postgresql://user@host/shop or sqlite:shop.db.")
    if scheme[1]:
        from duckmine.store.warehouses.postgres import open_postgres

        return open_postgres(url[scheme.end() :], writing, heartbeat)
    from duckmine.store.warehouses.sqlite import open_sqlite

    return open_sqlite(url[scheme.end() :], writing, heartbeat)

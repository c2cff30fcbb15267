"""The lists, indexed by id + 1, with which views turn a result's ids into names and its items into objects.

Where they are small enough they are constant macros. A view is then a plain scan of one table, and DuckDB can
sort, limit and join before it decodes: `ORDER BY support LIMIT 10` decodes ten rows. Otherwise they are the one
row of a table, and that join hides the scan from the optimiser.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.context.patterns import has_few_objects
from duckmine.sets import IdLists
from duckmine.sides import Side
from duckmine.store.arrow import from_numpy, list_array
from duckmine.store.catalog import Catalog
from duckmine.store.sqltext import quote_text, statement
from duckmine.store.texts import concatenated, joined

# Every query on a view pays for binding the constants.
_MOST_CONSTANT_BYTES = 16 << 20
_SEPARATOR = "\x1f"


@dataclass(frozen=True)
class Lookup:
    """`prefix` is what views find it by, and `constants` are the names of its lists if they are macros."""

    prefix: str
    constants: tuple[str, ...]

    def beside(self, rows: str) -> str:
        """A query for `rows`, a table or a subquery, with the lists as further columns."""
        return f"SELECT *, {_calls(self.prefix, self.constants)} FROM {rows}" if self.constants else self.joined(rows)

    def joined(self, rows: str) -> str:
        """The same by a join, for rows that are filtered already: DuckDB builds a constant anew for each chunk."""
        lists = f"(SELECT {_calls(self.prefix, self.constants)})" if self.constants else f"{self.prefix}_lookup"
        return f"SELECT * FROM {rows} AS coded, {lists} AS lookup"

    def without_masks(self) -> Lookup:
        return Lookup(self.prefix, tuple(name for name in self.constants if not name.startswith("masks")))


def _calls(prefix: str, names: tuple[str, ...]) -> str:
    return ", ".join(f"{prefix}_{name}() AS {name}" for name in names)


def lookup_of(catalog: Catalog, dataset: Context) -> Lookup:
    """The dataset's lookup in this catalogue, made if it is not there yet."""
    owner = dataset.record.id if catalog is dataset.catalog else f"lookup_{dataset.record.id}"
    prefix = catalog.tables_in_views(owner)
    if (made_as := catalog.publisher.type_of(f"{prefix}_lookup")) is None:
        return Lookup(prefix, _create(catalog, owner, _lists(dataset)))
    described = catalog.session.rows(f"DESCRIBE {catalog.tables(owner)}_lookup") if made_as == "VIEW" else []
    return Lookup(prefix, tuple(row[0] for row in described))


def _lists(dataset: Context) -> dict[str, pa.Array]:
    relation = dataset.frequent_part(0)
    lists = {f"{side.noun}_names": dataset.names(side) for side in Side}
    if has_few_objects(dataset):
        return lists | {f"masks_{word}": from_numpy(bits) for word, bits in enumerate(relation.masks(Side.ITEMS).T)}
    extents, intents = (relation.lists(side) for side in (Side.ITEMS, Side.OBJECTS))
    return lists | {"extents": _as_text(extents, "[", ",", "]"), "intents": _as_text(intents, "<", "><", ">")}


def _as_text(lists: IdLists, opening: str, between: str, closing: str) -> pa.Array:
    numbers = list_array(lists, from_numpy(lists.ids).cast(pa.string()))
    return concatenated(opening, joined(numbers, between), closing)


def _create(catalog: Catalog, owner: str, lists: dict[str, pa.Array]) -> tuple[str, ...]:
    session, tables = catalog.session, catalog.tables(owner)
    if (literals := _literals(lists)) is not None:
        for name, literal in literals.items():
            kind = "UBIGINT[]" if name.startswith("masks") else "VARCHAR[]"
            session.run(
                statement("results/constant", temp=catalog.temp, name=f"{tables}_{name}", joined=literal, type=kind)
            )
        calls = f"SELECT {_calls(catalog.tables_in_views(owner), tuple(lists))}"
        session.run(statement("results/lookup", temp=catalog.temp, kind="VIEW", dataset=tables, lists=calls))
        return tuple(lists)
    row = {
        name: pa.ListArray.from_arrays(from_numpy(np.array([0, len(values)], np.int32)), values)
        for name, values in lists.items()
    }
    with session.registered(pa.table(row)) as view:
        session.run(statement("results/lookup", temp=catalog.temp, kind="TABLE", dataset=tables, lists=f"FROM {view}"))
    return ()


def _literals(lists: dict[str, pa.Array]) -> dict[str, str] | None:
    """Each list as one string literal; None if they are too large, or a name cannot be in one."""
    if sum(values.nbytes for values in lists.values()) > _MOST_CONSTANT_BYTES:
        return None
    literals = {}
    for name, values in lists.items():
        text = _SEPARATOR.join(map(str, values.to_pylist()))
        if "\0" in text or text.count(_SEPARATOR) != len(values) - 1:
            return None
        literals[name] = quote_text(text)
    return literals

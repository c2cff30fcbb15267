"""The lists, indexed by id + 1, with which views turn a result's ids into names and its items into objects.

Where they are small enough they are constant macros. A view is then a plain scan of one table, and DuckDB can
sort, limit and join before it decodes: `ORDER BY support LIMIT 10` decodes ten rows. Otherwise they are the one
row of a table, and that join hides the scan from the optimiser. Where that row would not fit in memory, a query
makes the lists that it uses.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from duckmine.context.context import Context
from duckmine.context.patterns import has_few_objects
from duckmine.sets import words_for
from duckmine.sides import Side
from duckmine.store.arrow import numpy_table
from duckmine.store.catalog import Catalog
from duckmine.store.sqltext import quote_text, statement

# Word number # of the extent of a group of pairs. DuckDB 2 stores if() as a function that 1.4 does not know.
WORD_OF_EXTENT = "bit_or(CASE WHEN object_id // 64 = # THEN 1::UBIGINT << (object_id % 64)::UBIGINT ELSE 0 END)"
# Every query on a view pays for binding the constants.
_MOST_CONSTANT_BYTES = 16 << 20
# Whoever reads the store later may have less memory than its writer.
_MOST_PAIRS_STORED = 10_000_000
_SEPARATOR = "\x1f"


@dataclass(frozen=True)
class Lookup:
    """`prefix` is what views find it by, and `constants` are the names of its lists if they are macros."""

    prefix: str
    constants: tuple[str, ...] = ()
    # The query for the lists, if they are not stored.
    on_demand: str | None = None

    def beside(self, rows: str) -> str:
        """A query for `rows`, a table or a subquery, with the lists as further columns."""
        return f"SELECT *, {_calls(self.prefix, self.constants)} FROM {rows}" if self.constants else self.joined(rows)

    def joined(self, rows: str) -> str:
        """The same by a join, for rows that are filtered already: DuckDB builds a constant anew for each chunk."""
        query = f"SELECT {_calls(self.prefix, self.constants)}" if self.constants else self.on_demand
        lists = f"({query})" if query else f"{self.prefix}_lookup"
        return f"SELECT * FROM {rows} AS coded, {lists} AS lookup"

    def without_masks(self) -> Lookup:
        return replace(self, constants=tuple(name for name in self.constants if not name.startswith("masks")))


def _calls(prefix: str, names: tuple[str, ...]) -> str:
    return ", ".join(f"{prefix}_{name}() AS {name}" for name in names)


def lookup_of(catalog: Catalog, dataset: Context) -> Lookup:
    """The dataset's lookup in this catalogue, made if it is not there yet."""
    owner = dataset.record.id if catalog is dataset.catalog else f"lookup_{dataset.record.id}"
    if not catalog.has_table(f"{owner}_lookup"):
        if _is_too_large(dataset):
            return _on_demand(catalog, owner, dataset)
        _create(catalog, owner, dataset)
    constants = _names(dataset) if catalog.has_macro(f"{owner}_attribute_names") else ()
    return Lookup(catalog.tables_in_views(owner), constants)


def _is_too_large(dataset: Context) -> bool:
    """A stored lookup has each pair twice."""
    pairs, objects = dataset.record.pairs, dataset.count(Side.OBJECTS)
    return not has_few_objects(dataset) and (pairs > _MOST_PAIRS_STORED or not dataset.fits(2 * pairs, objects))


def _on_demand(catalog: Catalog, owner: str, dataset: Context) -> Lookup:
    session, prefix = catalog.session, catalog.tables_in_views(owner)
    if not catalog.has_table(f"{owner}_extent_ends"):
        supports = dataset.degrees(Side.ITEMS)
        ends = numpy_table(attribute_id=np.arange(len(supports), dtype=np.int32), extent_end=np.cumsum(supports))
        session.run(f"CREATE {catalog.temp} TABLE {catalog.tables(owner)}_extent_ends AS FROM {session.lend(ends)}")
    tables = dataset.catalog.tables_in_views(dataset.record.id)
    query = statement("results/many_objects/on_demand", dataset=tables, ends=f"{prefix}_extent_ends")
    return Lookup(prefix, on_demand=query)


def _names(dataset: Context) -> tuple[str, ...]:
    masks = (f"masks_{word}" for word in range(words_for(dataset.count(Side.OBJECTS))))
    return "attribute_names", "object_names", *(masks if has_few_objects(dataset) else ("extents", "intents"))


def _lists(dataset: Context) -> str:
    """A query for the one row of lists."""
    tables, words = dataset.tables, range(words_for(dataset.count(Side.OBJECTS)))
    parts = [
        f"SELECT list({noun} ORDER BY {noun}_id ASC) AS {noun}_names FROM {tables}_{noun}s"
        for noun in ("attribute", "object")
    ]
    if has_few_objects(dataset):
        lists = "list(coalesce(extents.word_#, 0) ORDER BY attributes.attribute_id ASC) AS masks_#"
        each = {"words": f"{WORD_OF_EXTENT} AS word_#", "lists": lists}
        spelt = {key: ", ".join(text.replace("#", str(word)) for word in words) for key, text in each.items()}
        parts.append(statement("results/few_objects/lists", dataset=tables, **spelt))
    else:
        parts.append(statement("results/many_objects/lists", dataset=tables))
    # The list of no rows is NULL.
    columns = "*" if all(dataset.counts.values()) else "coalesce(COLUMNS(*), [])"
    return f"SELECT {columns} FROM " + ", ".join(f"({part})" for part in parts)


def _create(catalog: Catalog, owner: str, dataset: Context) -> None:
    session, tables, names = catalog.session, catalog.tables(owner), _names(dataset)
    kind, lists = "TABLE", _lists(dataset)
    if (texts := _as_texts(dataset, lists)) is not None:
        for name, text in zip(names, texts, strict=True):
            constant = {"joined": quote_text(text), "type": "UBIGINT[]" if name.startswith("masks") else "VARCHAR[]"}
            session.run(statement("results/constant", temp=catalog.temp, name=f"{tables}_{name}", **constant))
        kind, lists = "VIEW", f"SELECT {_calls(catalog.tables_in_views(owner), names)}"
    session.run(statement("results/lookup", temp=catalog.temp, kind=kind, dataset=tables, lists=lists))


def _as_texts(dataset: Context, lists: str) -> list[str] | None:
    """Each list as one text for a constant; None if they are too large, or one is empty, or a name cannot be in one."""
    record = dataset.record
    numbers = 8 * words_for(record.objects) * record.attributes
    if not has_few_objects(dataset):
        # About the length of a pair, which is written once in an extent and once in an intent.
        numbers = record.pairs * (len(f"{record.objects}{record.attributes}") + 1)
    sizes = (f"(SELECT coalesce(sum(strlen({s.noun}) + 4), 0) FROM {dataset.tables}_{s.noun}s)" for s in Side)
    if numbers + dataset.session.value(f"SELECT {' + '.join(sizes)}") > _MOST_CONSTANT_BYTES:
        return None
    texts = dataset.session.rows(f"SELECT list_aggregate(COLUMNS(*), 'string_agg', chr(31)) FROM ({lists})")[0]
    for text, count in zip(texts, (record.attributes, record.objects), strict=False):
        if not count or "\0" in text or text.count(_SEPARATOR) != count - 1:
            return None
    return list(texts)

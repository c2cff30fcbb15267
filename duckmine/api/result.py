"""Results of patterns and of rules. What draws, exports or links them is imported when it is used."""

from __future__ import annotations

import copy
import os
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import duckdb
import pyarrow as pa

from duckmine.errors import InputError, StoreError
from duckmine.output.atomic import Target
from duckmine.output.display import rows_html, rows_text
from duckmine.output.frames import pandas_frame, polars_frame
from duckmine.output.outlet import Outlet, files_of
from duckmine.output.summary import headline
from duckmine.results.keys import with_keys
from duckmine.results.rows import ResultRows, first_rows

if TYPE_CHECKING:
    from duckmine.output.portrait import Portrait


class BaseResult:
    """What patterns and rules share. A named result is in the database, and any other in memory."""

    def __init__(self, rows: ResultRows, objects: bool) -> None:
        self._rows, self._objects = rows, objects

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def name(self) -> str | None:
        """The name that it is stored under, or None."""
        return self._rows.name

    @property
    def complete(self) -> bool:
        """False if a limit, the time-out or the memory budget stopped the search."""
        return bool(self._rows.summary["complete"])

    @property
    def summary(self) -> dict[str, Any]:
        """The query, the plan, the timing and any notes, as JSON values."""
        return copy.deepcopy(dict(self._rows.summary))

    @property
    def relation(self) -> duckdb.DuckDBPyRelation:
        """The rows as a DuckDB relation, which decodes only the columns that are selected."""
        return self._rows.relation()

    def head(self, n: int = 10) -> pa.Table:
        """The first `n` rows, without decoding the others."""
        if not isinstance(n, int) or n < 0:
            raise InputError(f"n must be a whole number, 0 or more, not {n!r}.")
        return self._rows.decoded(False, first_rows(self._rows.batches(), n)).read_all()

    def to_arrow(self, *, objects: bool | None = None, keys: bool = False) -> pa.Table:
        """The rows, with names dictionary-encoded.

        `objects=True` adds the objects of each, and `keys=True` a key that is the same in every run.
        """
        return self._stream(objects, keys).read_all()

    def to_pandas(self, *, objects: bool | None = None, keys: bool = False) -> Any:
        """The rows as a pandas frame, with a list of names in each cell of items."""
        return pandas_frame(self._stream(objects, keys))

    def to_polars(self, *, objects: bool | None = None, keys: bool = False) -> Any:
        """The rows as a Polars frame."""
        return polars_frame(self._stream(objects, keys))

    def export(
        self,
        path: Target,
        format: str | None = None,
        *,
        objects: bool | None = None,
        keys: bool = False,
        names: str | None = None,
        background: Target | None = None,
    ) -> list[str]:
        """Write a file, whole or not at all, and return any notes on it. The format follows the suffix unless given.

        The rows go to "csv", "jsonl", "parquet", "fimi" or "table"; gene sets to "gmt"; the lattice to "dot" or
        "graphml". `names` is a column of the attribute table to name the items by, and `background` a further
        file for all of its names.
        """
        from duckmine.output.export import export

        rows, outlet = (lambda: self._stream(objects, keys)), self._outlet()
        return export(self._rows, rows, outlet, path, format, names, background, objects=objects, keys=keys)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        kind: str | None = None,
        pattern: int | None = None,
        labels: str | None = None,
        names: str | None = None,
        top: int | None = None,
        by: str | None = None,
        outcome: str | None = None,
        event: str | None = None,
        scale: str | None = None,
        source: Any = None,
        query: str | None = None,
        attribute_names: Any = None,
        object_names: Any = None,
    ) -> Any:
        """A Matplotlib figure, which is also saved if a .png, .svg or .pdf `path` is given.

        `kind` is "support" against size, a small "lattice", the "volcano" of a contrast, "rules" or their "network".
        Of the pattern whose id is `pattern`, it is the "heatmap" of its items, that of their measured "values", or
        "survival" curves by the object columns `outcome` and `event`.

        `labels` is the object column that holds the class, and `names` the attribute column that names items: by
        default the gene symbols. `top` is the number of items, labels or rules, and `by` ranks the rules. Values
        are read again from `source`, by default the file that was loaded, with any `query`, `attribute_names` and
        `object_names` of that load. `scale` is "zscore" or "none".
        """
        from duckmine.output.pictures.plot import plot

        shown = {"pattern": pattern, "labels": labels, "names": names, "top": top, "by": by, "scale": scale}
        read = {"source": source, "query": query, "attribute_names": attribute_names, "object_names": object_names}
        return plot(self._rows, self._outlet(), path, kind, shown | read | {"outcome": outcome, "event": event})

    def report(
        self,
        path: Target,
        *,
        top: int | None = None,
        by: str | None = None,
        labels: str | None = None,
        validation: Any = None,
        enrichment: Any = None,
    ) -> None:
        """Write one HTML page that works offline. It lists the `top` rows by the column `by`, up to 100,000 by default.

        `validation` and `enrichment` are what `validate` and `enrich` gave for this result, as tables or files.
        """
        from duckmine.report.writing import report

        outlet = self._outlet()
        with Outlet(outlet.databases, [*outlet.reads, *files_of(validation, enrichment)]).open(path) as file:
            file.write(report(self._rows, top, by, labels, validation, enrichment))

    def write(self, url: str, name: str | None = None, *, replace: bool = False) -> list[str]:
        """Write the rows as tables of a PostgreSQL or SQLite database, in one transaction, and return notes on it."""
        from duckmine.warehouses.tables import tables_at

        self._outlet().check(url)
        with tables_at(url, self.name if name is None else name, replace) as write:
            return [write(self._stream(None, keys=True))]

    def _stream(self, objects: bool | None, keys: bool) -> pa.RecordBatchReader:
        rows = self._rows.decoded(self._objects if objects is None else objects)
        return with_keys(rows) if keys else rows

    def _outlet(self) -> Outlet:
        return Outlet(self._rows.store.files, self._rows.store.files_behind(self._rows.dataset))

    def _shown(self) -> tuple[str, pa.Table | None, int]:
        with suppress(StoreError):
            return headline(self._rows.summary), self.head(), len(self)
        return headline(self._rows.summary), None, len(self)

    def __repr__(self) -> str:
        return rows_text(*self._shown(), by=self._rows.summary["query"].get("by"))

    def _repr_html_(self) -> str:
        return rows_html(*self._shown())


class Result(BaseResult):
    """The patterns that `mine`, `contrast`, `modules` or `cover` found, numbered from 1 by `pattern_id`."""

    def lattice(self) -> pa.Table:
        """The covering relation: `parent_id` and `child_id` for each pattern and each one directly below it.

        The child has the parent's items and more, and no pattern of this result lies between them. Mined with
        `min_support=0` and no constraint, this is the concept lattice. For a result with a name the relation is
        also stored, as `<name>_lattice`, unless the database is read-only.
        """
        from duckmine.output.lattice import stored_edges

        return stored_edges(self._rows)

    def show(self, pattern: int, *, labels: str | None = None, full: bool = False) -> Portrait:
        """The pattern whose `pattern_id` is given: its items, its objects by class, generators and neighbours.

        `labels` is the object column that holds the class. Long lists are shortened unless `full`.
        """
        from duckmine.output.showing import portrait

        return portrait(self._rows, pattern, labels, full)

    def transform(
        self, source: Any = None, match: float | None = None, *, recut: bool = False, **load_options: Any
    ) -> Any:
        """A SciPy sparse matrix of objects by patterns: 1 where the object has the pattern's items.

        `source` is new data; without it, the mined data. It is cut at the stored cut points, unless `recut` applies
        the same rules anew or `discretize` gives others. An object needs the share `match` of the items whose
        columns the source has: by default all of them, or for a module 1 − noise.
        """
        from duckmine.output.new_data.features import feature_matrix

        return feature_matrix(self._rows, source, match, recut, load_options)

    def validate(self, source: Any, match: float | None = None, *, recut: bool = False, **options: Any) -> pa.Table:
        """Repeat a contrast's test on new objects, which are read and matched as in `transform`.

        Each pattern gets the test's columns, Holm's `adjusted_p` and `replicated`. Any `discretize` cuts anew. Beside
        the load options, `target`, `outcome`, `event`, `strata`, `direction` and `alpha` replace those of the
        contrast. The notes are in the table's metadata, as JSON under "duckmine".
        """
        from duckmine.output.new_data.validation import validation

        return validation(self._rows, source, match, recut, options)

    def enrich(self, sets: Any, *, names: str | None = None) -> pa.Table:
        """A row for each pattern and each gene set that it overlaps, with the hypergeometric p-value.

        `sets` is a GMT file, or a mapping from names to genes. `names` is the column of the attribute table that
        holds the genes as the sets spell them. The notes are in the table's metadata, as JSON under "duckmine".
        """
        from duckmine.output.enrichment import enrichment

        return enrichment(self._rows, sets, names)

    def scoring_sql(self, table: str, *, id: str, item: str | None = None, dialect: str = "duckdb") -> str:
        """A SELECT that gives a row for each object of `table` and each pattern that it matches.

        `id` is the column that names objects. Give `item` if the table is in long form. An object matches a module
        when it lacks at most the share `noise` of the items.
        """
        from duckmine.output.scoring.matches import scoring_sql

        return scoring_sql(self._rows, table, id, item, dialect)

"""A question put to a dataset, and the places that its rows can go."""

from __future__ import annotations

import dataclasses
import inspect
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from duckmine.api.rules import public_result
from duckmine.context.context import Context
from duckmine.errors import InputError, ResourceError, StoreError
from duckmine.limits import Trace
from duckmine.mining.answer import Answer as Running
from duckmine.mining.asked import Asked
from duckmine.mining.refusal import on_disk
from duckmine.mining.search import Searcher
from duckmine.output import sinks
from duckmine.output.atomic import Target, path_of
from duckmine.output.formats import format_of, not_added
from duckmine.output.outlet import Outlet, files_in_sql
from duckmine.output.summary import ran_out, stop_notice
from duckmine.readers.remote.demand import Demand
from duckmine.results.keys import with_keys
from duckmine.results.store import Store, dataset_summary
from duckmine.store.warehouses import is_warehouse_url

T = TypeVar("T")
# The arguments of `collect`, which say how to keep the rows and not which they are.
COLLECT_KEYWORDS = ("name", "replace", "objects")


class Answer:
    """Get one from `Dataset.ask` or `Database.ask`. Each method runs the query anew, and nothing runs before."""

    def __init__(
        self,
        store: Store,
        asked: Asked,
        dataset: Callable[..., Context],
        reads: list[Path],
        demand: Demand | None = None,
    ) -> None:
        """`reads` are files not to write over. Given the `demand`, or a wider one, `dataset` loads only that."""
        self._store, self._asked, self._dataset, self._demand = store, asked, dataset, demand
        self._loaded: Context | None = None
        self._reads = [*reads, *files_in_sql(asked.query.where)]
        self._summary: dict[str, Any] | None = None

    @property
    def summary(self) -> dict[str, Any]:
        """The query, the plan, the timing and any notes of the last method that ended, as JSON values."""
        if self._summary is None:
            raise InputError("There is no summary yet. Count, write or collect the answer, or read its stream, first.")
        return dict(self._summary)

    @property
    def dataset_summary(self) -> dict[str, Any]:
        """How the source was read, as `Dataset.summary` gives it."""
        return dataset_summary(self._loaded or self._dataset())

    def count(self, *, partial: bool = False) -> int:
        """The number of rows. To run out of time or memory is an error, unless a `partial` count will do."""
        with self._running() as answer:
            answer.check(None)
            count = answer.count()
        if not partial and ran_out(self.summary):
            raise ResourceError(stop_notice(self.summary))
        return self._warned(count)

    def explain(self) -> str:
        """How the query would run, and about how many rows it would give."""
        from duckmine.output.explain import explain

        with self._started(self._demand, careful=True) as answer:
            return explain(answer)

    def stream(self, *, objects: bool = False, keys: bool = False) -> pa.RecordBatchReader:
        """The rows as Arrow batches, found as they are read. The connection that mines them cannot also scan them."""

        def schema_then_batches() -> Iterator[Any]:
            with self._running() as answer:
                rows = with_keys(sinks.stream(answer, objects)) if keys else sinks.stream(answer, objects)
                yield rows.schema
                yield from rows
            self._warned(None)

        # Taking the schema starts the query, so that a bad one fails here.
        parts = schema_then_batches()
        return pa.RecordBatchReader.from_batches(next(parts), parts)

    def collect(self, name: str | None = None, *, replace: bool = False, objects: bool = False) -> Any:
        """The rows as a `Result` or `Rules`: in memory, or with a `name` stored, so that SQL reads them by it."""
        with self._running(name, replace, as_result=True) as answer:
            if name is None:
                rows = sinks.collect(answer, self._store)
            else:
                rows = sinks.keep(answer, self._store, name, replace)
        return self._warned(public_result(rows, objects))

    def write(
        self,
        output: Target,
        format: str | None = None,
        *,
        objects: bool = False,
        name: str | None = None,
        replace: bool = False,
    ) -> list[str]:
        """Stream the rows to a path, an open file or a database URL, whole or not at all, and return any notes.

        With a `name` they are also stored, and a failed write stores nothing. At a URL, it names the tables instead.
        """
        outlet, self._summary = Outlet(self._store.files, self._reads), None
        write = self._to_tables if is_warehouse_url(output) else self._to_file
        return self._warned(write(outlet, output, format, objects, name, replace))

    def _to_file(
        self, outlet: Outlet, output: Any, format: str | None, objects: bool, name: str | None, replace: bool
    ) -> list[str]:
        format, path = format_of(output, format), path_of(output)
        is_spark = self._asked.query.engine == "spark" and format == "parquet" and name is None
        if is_spark and path and (path.is_dir() or os.fspath(output).endswith(("/", os.sep))):
            from duckmine.output.files.spark_folder import replaced_folder, write_from_executors

            outlet.check(path)
            with replaced_folder(path) as folder, self._running() as answer:
                write_from_executors(answer, folder, objects)
            return []
        try:
            with outlet.open(output) as file, self._running(name, replace) as answer:
                if name is None:
                    return sinks.write(answer, file, format, objects, path) + not_added(format, objects=objects)
                sinks.keep_and_write(answer, self._store, name, replace, file, format, objects)
        except StoreError as error:
            # Only the very last step, which puts the file in place, comes after the result is stored.
            if name is None or self._summary is None:
                raise
            raise StoreError(f"{error} The result was stored as {name!r}: export it.") from error
        return not_added(format, objects=objects)

    def _to_tables(
        self, outlet: Outlet, url: Any, format: str | None, objects: bool, name: str | None, replace: bool
    ) -> list[str]:
        from duckmine.warehouses.tables import tables_at

        if format:
            raise InputError("-o URL writes tables, so --format does not apply. Leave it out.")
        outlet.check(url)
        with tables_at(url, name, replace) as write, self._running() as answer:
            return [write(with_keys(sinks.stream(answer, objects, on_disk(None, text=True))))]

    def _started(self, demand: Demand | None, careful: bool = False) -> Running[Any]:
        query, before_loading = self._asked.query, time.monotonic()
        self._loaded = dataset = self._dataset(demand) if demand else self._dataset()
        limits = query.limits(before_loading if query.timeout else None)
        return self._asked.answer(Searcher(dataset, query, limits, Trace(self._store.progress), careful))

    @contextmanager
    def _running(
        self, name: str | None = None, replace: bool = False, as_result: bool = False
    ) -> Iterator[Running[Any]]:
        self._summary = None
        # A result can be asked about any attribute, and a stored one keeps the whole dataset.
        demand = self._demand if name is None else None
        demand = dataclasses.replace(demand, texts=None) if demand and as_result else demand
        if name is not None:
            self._store.catalog_for(name).check_free(name, self._asked.noun, replace)
        with self._started(demand) as answer:
            yield answer
            self._summary = answer.summary()

    def _warned(self, value: T) -> T:
        if ran_out(summary := self.summary):
            # The warning points at the user's line, however many methods lie between.
            modules = (frame.frame.f_globals.get("__name__", "") for frame in inspect.stack(0))
            caller = next(n for n, name in enumerate(modules, 1) if not name.startswith("duckmine.api"))
            warnings.warn(stop_notice(summary), RuntimeWarning, stacklevel=caller)
        return value

    def __repr__(self) -> str:
        return f"<Answer of {self._asked.noun}: count, explain, stream, write or collect it>"

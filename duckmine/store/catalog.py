"""The catalogue of datasets and results: what exists, and how it is added and dropped atomically."""

from __future__ import annotations

import dataclasses
import json
import uuid
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa

from duckmine.errors import DuckmineError, InputError, StoreError
from duckmine.store.macros import MacroText
from duckmine.store.publishing import Publisher
from duckmine.store.session import Session
from duckmine.store.sqltext import quote_name, quote_text, statement
from duckmine.store.turns import first_to_create
from duckmine.store.workspace import WorkingTable

FORMAT_VERSION = 2
SCHEMA = "_duckmine"
_LISTING = pa.schema(
    {"name": pa.string(), "type": pa.string(), "dataset": pa.string(), "rows": pa.int64()}
    | {
        "attributes": pa.int64(),
        "complete": pa.bool_(),
        "made_from": pa.string(),
        "created_at": pa.timestamp("us"),
    }
)


@dataclass(frozen=True)
class DatasetRecord:
    id: str
    name: str | None
    objects: int
    attributes: int
    pairs: int
    details: Mapping[str, Any]
    # The tables, by suffix, of a dataset that is not stored. They last as long as this record.
    held: Mapping[str, pa.Table] = field(default_factory=dict, compare=False, repr=False)

    @property
    def suffixes(self) -> list[str]:
        """Those of the dataset's tables."""
        optional = {"unknown": "unknown_cells", "implied": "implications"}
        pairs = "unimplied" if self.is_compact else "incidence"
        return ["attributes", "objects", pairs, "cuts", *(key for key in optional if self.details.get(optional[key]))]

    @property
    def is_compact(self) -> bool:
        """Whether only the pairs that no other implies are stored, and the incidence relation is a view."""
        return bool(self.details.get("implications")) and not self.details.get("ancestors")


@dataclass(frozen=True)
class ResultRecord:
    id: str
    name: str | None
    dataset_id: str
    type: str
    row_count: int
    complete: bool
    details: Mapping[str, Any]


@dataclass
class Draft:
    """A dataset or result being written. The writer fills tables named `<tables>_*`, then sets `record`."""

    id: str
    tables: str
    record: DatasetRecord | ResultRecord | None = None
    fragments: dict[str, object] = field(default_factory=dict)
    # Further folders of `sql/public/` to publish.
    more_types: list[str] = field(default_factory=list)


class Catalog:
    """The stored catalogue of `database`, or, with None, one of temporary tables that go with the session."""

    def __init__(self, session: Session, database: str | None) -> None:
        self.session = session
        self.database = database or "temp"
        self.is_temporary = database is None
        self.temp = "TEMP" if self.is_temporary else ""
        self._schema = "main" if self.is_temporary else SCHEMA
        self._stem = f"{session.working_name('store')}_" if self.is_temporary else ""
        self._home = f"{quote_name(self.database)}.{self._schema}.{self._stem}"
        self.publisher = Publisher(session, self.database, f"{self._home}published")
        self.before_dropping_dataset: Callable[[str], None] = lambda dataset_id: None
        self._ever_created = self._has_tables = False
        self._abandoned: list[str] = []
        self._held: weakref.WeakValueDictionary[str, DatasetRecord] = weakref.WeakValueDictionary()
        self._in_views: dict[str, DatasetRecord] = {}

    def tables(self, owner_id: str) -> str:
        """The prefix of an owner's tables."""
        return f"{self._home}{owner_id}"

    def tables_in_views(self, owner_id: str) -> str:
        """The same without the database, whose name changes when its file is renamed or attached."""
        if (record := self._held.get(owner_id)) is not None:
            # A view outlives the statement that makes it, so what it reads must stay.
            self._in_views[owner_id] = record
            self.session.keep(self._held_tables(record))
        return f"{self._stem}{owner_id}" if self.is_temporary else f"{SCHEMA}.{owner_id}"

    def exists(self) -> bool:
        self.session.check_open()
        if not self.session.is_connected or (self.is_temporary and not self._ever_created):
            return False
        return self.has_table("format")

    def has_table(self, name: str) -> bool:
        """Whether there is a table or view of ours with that name, such as `<owner id>_lookup`."""
        return not self.session.lacks(f"{self._stem}{name}", f"FROM {self._home}{name}")

    def has_macro(self, name: str) -> bool:
        # The argument is one too many, so that a long constant is found without being bound.
        return not self.session.lacks(f"{self._stem}{name}", f"SELECT {self._home}{name}(0)")

    def check_format(self) -> None:
        if not self.exists():
            return
        version = self._version()
        if not isinstance(version, int) or version < 1:
            raise StoreError("The store is damaged: its format version is missing. Restore it from a copy.")
        if version > FORMAT_VERSION:
            raise StoreError(
                f"The store has format {version}, and this duckmine reads up to {FORMAT_VERSION}. "
                "Upgrade duckmine; the file is unchanged."
            )

    def _version(self) -> object:
        return self.session.value(f"SELECT max(version) FROM {self._home}format")

    def _is_current(self) -> bool:
        return self.exists() and (self.is_temporary or self._version() == FORMAT_VERSION)

    def datasets(self, condition: str = "true") -> list[DatasetRecord]:
        rows = self._read("id, name, objects, attributes, pairs, details", "datasets", condition)
        return [DatasetRecord(*row) for row in rows]

    def dataset(self, dataset_id: str) -> DatasetRecord | None:
        return self._held.get(dataset_id) or next(iter(self.datasets(f"id = {quote_text(dataset_id)}")), None)

    def results(self, condition: str = "true") -> list[ResultRecord]:
        rows = self._read("id, name, dataset_id, type, row_count, complete, details", "results", condition)
        return [ResultRecord(*row) for row in rows]

    def _read(self, columns: str, table: str, condition: str) -> list[tuple[Any, ...]]:
        if not self.exists():
            return []
        rows = self.session.rows(f"SELECT {columns} FROM {self._home}{table} WHERE {condition} ORDER BY created_at ASC")
        try:
            return [(*row[:-1], json.loads(row[-1])) for row in rows]
        except ValueError as error:
            raise StoreError("The store is damaged: its catalogue cannot be read. Restore it from a copy.") from error

    def named(self, name: str) -> DatasetRecord | ResultRecord | None:
        """Letter case does not count, as in SQL."""
        if not isinstance(name, str):
            raise InputError(f"A name is text, not {name!r}.")
        # SQL only picks the candidates: it follows the connection's collation, which may ignore accents.
        alike = f"lower(name) = lower({quote_text(name.encode(errors='replace').decode())})"
        records: list[DatasetRecord | ResultRecord] = [*self.datasets(alike), *self.results(alike)]
        return next((r for r in records if r.name is not None and r.name.lower() == name.lower()), None)

    def check_free(self, name: str, type_: str, replace: bool) -> DatasetRecord | ResultRecord | None:
        """Refuse a name that cannot be stored; return what it would replace."""
        if not isinstance(name, str) or not name.strip() or not name.isprintable() or name.startswith(SCHEMA):
            raise InputError(f"{name!r} cannot be a name. Use printable text that does not start with {SCHEMA}.")
        old = self.named(name)
        if old is not None:
            what = "dataset" if isinstance(old, DatasetRecord) else "result"
            if (what == "dataset") != (type_ == "dataset"):
                raise InputError(f"{name!r} is already the name of a {what}. Choose another, or drop it first.")
            if not replace:
                raise InputError(f"The {what} {name!r} exists. Choose another name, or use --replace.")
        self.publisher.check_free(name, type_, old.id if old else None)
        return old

    def add_dataset(
        self, name: str | None, replace: bool, tables: Mapping[str, pa.Table | str], details: Mapping[str, Any]
    ) -> DatasetRecord:
        """`tables` are those of `DatasetRecord.suffixes`, in Arrow or as SQL.

        A temporary dataset with no name is not entered, and lasts as long as its record. If it is all in Arrow it
        stays there, and so costs no statement, leaves nothing on the connection and survives a rollback.
        """
        record = DatasetRecord(_new_id("dataset"), name, 0, 0, 0, details)
        sources = {key: one if isinstance(one, str) else self.session.lend(one) for key, one in tables.items()}
        if not self.is_temporary or name is not None:
            return self._store_dataset(record, sources, replace)
        if record.is_compact or any(isinstance(table, str) for table in tables.values()):
            self._has_tables = True
            try:
                record = self._create_tables(record, sources)
            finally:
                weakref.finalize(record, self._abandoned.append, record.id)
        else:
            objects, attributes, pairs = (len(tables[suffix]) for suffix in ("objects", "attributes", "incidence"))
            record = DatasetRecord(record.id, name, objects, attributes, pairs, details, dict(tables))
            self.session.lent.update(self._held_tables(record))
        self._held[record.id] = record
        return record

    def drop_abandoned(self) -> None:
        """Drop the tables of the datasets that were never entered, and whose records are gone."""
        while self._abandoned:
            self._drop_tables(self._abandoned.pop())

    def _create_tables(self, record: DatasetRecord, sources: Mapping[str, str]) -> DatasetRecord:
        """Returns the record with the sizes of the tables."""
        tables = self.tables(record.id)
        taken = [key for key in sources if self.is_temporary and isinstance(sources[key], WorkingTable)]
        made = [
            f"CREATE {self.temp} TABLE {tables}_{key} AS FROM {sources[key]}" for key in sources if key not in taken
        ]
        made += [f"ALTER TABLE {sources[key]} RENAME TO {self._stem}{record.id}_{key}" for key in taken]
        counts = [f"SELECT count(*) FROM {tables}_{key}" for key in ("objects", "attributes", "incidence")]
        if record.is_compact:
            own = self.tables_in_views(record.id)
            view = statement("schema/all_pairs", pairs=f"{own}_unimplied", implied=f"{own}_implied")
            made.append(f"CREATE {self.temp} VIEW {tables}_incidence AS {view}")
            counts[-1] = statement("schema/count_of_all_pairs", dataset=tables)
        self.session.run(";".join(made))
        objects, attributes, pairs = self.session.rows(f"SELECT ({'), ('.join(counts)})")[0]
        return dataclasses.replace(record, objects=objects, attributes=attributes, pairs=pairs)

    def copy_dataset(self, record: DatasetRecord, tables: str) -> DatasetRecord:
        """Store, with no name, a copy of the dataset whose tables have the prefix `tables`."""
        sources = {suffix: f"{tables}_{suffix}" for suffix in record.suffixes}
        return self._store_dataset(dataclasses.replace(record, name=None, held={}), sources, False)

    def _store_dataset(self, like: DatasetRecord, sources: Mapping[str, str], replace: bool) -> DatasetRecord:
        with self.adding(like.name, "dataset", replace) as draft:
            if like.name is not None and "implied" in sources:
                self.publisher.check_free(like.name, "implied", getattr(self.named(like.name), "id", None))
                draft.more_types.append("implied")
            draft.record = record = self._create_tables(dataclasses.replace(like, id=draft.id), sources)
            own, scale = self.tables_in_views(draft.id), record.details.get("value_scale")
            draft.fragments = MacroText(own, record.objects, record.attributes, scale).fragments()
        return record

    def _held_tables(self, record: DatasetRecord) -> dict[str, pa.Table]:
        return {f"{self._stem}{record.id}_{suffix}": table for suffix, table in record.held.items()}

    @contextmanager
    def writing(self, dataset: DatasetRecord | None = None) -> Iterator[None]:
        """A transaction that may be the first to write here, or to store a result of `dataset`."""
        with ExitStack() as stack:
            if not self.is_temporary:
                # A macro is bound in the database in use, even as it is created in another.
                stack.enter_context(self._in_use())
            if not self.is_temporary and not self.session.in_transaction():
                stack.enter_context(first_to_create(self.session, "catalogue", self._is_current))
                if dataset is not None and not dataset.held:
                    # The first result of a dataset also creates its lookup.
                    stack.enter_context(
                        first_to_create(self.session, dataset.id, lambda: self._has_results(dataset.id))
                    )
            stack.enter_context(self.session.transaction())
            yield

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        current, search_path = self.session.rows("SELECT current_database(), current_setting('search_path')")[0]
        try:
            if current != self.database:
                self.session.run(f"USE {quote_name(self.database)}")
            yield
        finally:
            if current != self.database:
                self.session.clean_up(f"SET search_path = {quote_text(search_path)}")

    def _has_results(self, dataset_id: str) -> bool:
        query = f"SELECT 1 FROM {self._home}results WHERE dataset_id = {quote_text(dataset_id)} LIMIT 1"
        return self.exists() and bool(self.session.rows(query))

    @contextmanager
    def adding(self, name: str | None, type_: str, replace: bool = False) -> Iterator[Draft]:
        """Add a "dataset", or a result of a type that has a folder in `sql/public/`, whole or not at all."""
        owner_id = _new_id(type_)
        draft = Draft(owner_id, self.tables(owner_id))

        def enter() -> None:
            assert draft.record is not None
            self._insert(draft.record)
            if old is not None:
                self.drop(old)
            if name is not None:
                for one in (type_, *draft.more_types):
                    self.publisher.publish(name, one, owner_id, {"temp": self.temp, **draft.fragments})

        with self.writing():
            old = self.check_free(name, type_, replace) if name is not None else None
            self._create()
            try:
                yield draft
            except BaseException:
                # Inside the caller's transaction nothing is rolled back for us.
                with self.session.until(None), suppress(DuckmineError):
                    self._drop_tables(owner_id)
                raise
            with self.session.until(None):
                self.session.call(enter)

    def drop(self, record: DatasetRecord | ResultRecord) -> None:
        with self.session.transaction():
            self.publisher.withdraw(record.id)
            if isinstance(record, ResultRecord):
                self.session.run(f"DELETE FROM {self._home}results WHERE id = {quote_text(record.id)}")
                self._drop_tables(record.id)
                dataset_id = record.dataset_id
            else:
                dataset_id = record.id
                self.session.run(f"UPDATE {self._home}datasets SET name = NULL WHERE id = {quote_text(record.id)}")
            # DuckDB 1.4.1 misses an updated name with the filter IS NULL.
            unnamed = any(found.name is None for found in self.datasets(f"id = {quote_text(dataset_id)}"))
            if unnamed and not self._has_results(dataset_id):
                self.before_dropping_dataset(dataset_id)
                self.session.run(f"DELETE FROM {self._home}datasets WHERE id = {quote_text(dataset_id)}")
                self._drop_tables(dataset_id)

    def discard(self) -> None:
        """Remove a temporary catalogue and all that it holds."""
        assert self.is_temporary
        self.session.lent.clear()
        if self.exists():
            for owner_id in [d.id for d in self.datasets()] + [r.id for r in self.results()]:
                self.publisher.withdraw(owner_id)
        if self._ever_created or self._has_tables or self._in_views:
            self._drop_tables("")

    def _create(self) -> None:
        if self.exists():
            # Format 2 only adds to format 1. The number goes up with the write that may need it, or not at all.
            if not self.is_temporary:
                self.session.run(
                    f"UPDATE {self._home}format SET version = {FORMAT_VERSION} WHERE version < {FORMAT_VERSION}"
                )
            return
        tables = statement("schema/catalogue", temp=self.temp, home=self._home, version=FORMAT_VERSION)
        schema = f"CREATE SCHEMA IF NOT EXISTS {quote_name(self.database)}.{SCHEMA};"
        self._ever_created = True
        self.session.run(tables if self.is_temporary else schema + tables)

    def _insert(self, record: DatasetRecord | ResultRecord) -> None:
        values = {
            **{column: value for column, value in vars(record).items() if column != "held"},
            "details": json.dumps(record.details),
            "created_at": str(datetime.now(UTC))[:-6],
        }
        literals = ("NULL" if v is None else quote_text(v) if isinstance(v, str) else str(v) for v in values.values())
        table = "datasets" if isinstance(record, DatasetRecord) else "results"
        self.session.run(f"INSERT INTO {self._home}{table} ({', '.join(values)}) VALUES ({', '.join(literals)})")

    def _drop_tables(self, owner_id: str) -> None:
        # Only a dataset has macros of its own here, those of its lookup, and listing macros is the slow part.
        condition = f"starts_with(name, '{self._stem}{owner_id}')"
        for found in self.publisher.listed(condition, macros=not owner_id.startswith("r")):
            if found.schema == self._schema:
                self.session.run(f"DROP {found.type} {found.qualified(self.database)}")

    def listing(self) -> pa.Table:
        """One row for each named dataset and result."""
        if not self.exists():
            return _LISTING.empty_table()
        return self.session.table(statement("schema/listing", home=self._home)).cast(_LISTING)


def _new_id(type_: str) -> str:
    return f"{'d' if type_ == 'dataset' else 'r'}{uuid.uuid4().hex[:12]}"

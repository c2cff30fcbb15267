"""The covering relation of a named result, which is stored beside it once it has been asked for."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa

from duckmine.sides import Counts
from duckmine.store.arrow import to_numpy
from duckmine.store.catalog import Catalog, ResultRecord
from duckmine.store.sqltext import statement


@dataclass(frozen=True)
class LatticeTable:
    catalog: Catalog
    record: ResultRecord

    def _exists(self) -> bool:
        return self.catalog.has_table(f"{self.record.id}_lattice")

    def read(self) -> tuple[Counts, Counts] | None:
        """The positions of the parents and of the children, counted from 0."""
        if not self._exists():
            return None
        edges = self.catalog.session.table(f"FROM {self.catalog.tables(self.record.id)}_lattice ORDER BY ALL ASC")
        return to_numpy(edges["parent_id"]) - 1, to_numpy(edges["child_id"]) - 1

    def write(self, edges: pa.Table) -> None:
        catalog, record, session = self.catalog, self.record, self.catalog.session
        if record.name is None or self._exists():
            return
        with session.transaction(), session.registered(edges) as view:
            catalog.publisher.check_free(record.name, "lattice", None)
            session.run(statement("results/lattice", temp=catalog.temp, tables=catalog.tables(record.id), edges=view))
            fragments = {"temp": catalog.temp, "result": catalog.tables_in_views(record.id)}
            catalog.publisher.publish(record.name, "lattice", record.id, fragments)

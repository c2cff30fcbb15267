"""The views and macros that plain SQL sees, and the rule that duckmine drops only its own.

Each file `sql/public/<type>/<suffix>.sql` starts by creating one view or macro `$self`, which is named
`<name>_<suffix>`, or just `<name>` for `self.sql`. It must mention a table of its owner: that is how an
object that a user has put in its place is told apart. COMMENT statements may follow.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from duckmine.errors import InputError
from duckmine.store.session import Session
from duckmine.store.sqltext import quote_name, quote_text, statement, statement_names

_CREATES = re.compile(r"CREATE\s+(?:TEMP\s+)?(?:(VIEW)|MACRO\s+\0\s*\([^)]*\)\s+AS\s+(TABLE)?)")


@dataclass(frozen=True)
class PublicObject:
    schema: str
    name: str
    type: str
    definition: str = ""

    def qualified(self, database: str) -> str:
        return ".".join(map(quote_name, (database, self.schema, self.name)))

    @property
    def key(self) -> tuple[str, str]:
        return self.schema.lower(), self.name.lower()


class Publisher:
    def __init__(self, session: Session, database: str, register: str) -> None:
        self._session = session
        self._database = database
        self._register = register

    def relations(self) -> list[PublicObject]:
        """Every table, view and macro of the database."""
        return self._existing("schema/relations") + self._existing("schema/macros")

    def type_of(self, internal_name: str) -> str | None:
        """Whether a name from `Catalog.tables_in_views` is a "TABLE" or a "VIEW"; None if it is neither."""
        name = quote_text(internal_name.rpartition(".")[2])
        found = self._session.rows(statement("results/find", database=quote_text(self._database), name=name))
        return str(found[0][0]) if found else None

    def _existing(self, listing: str) -> list[PublicObject]:
        rows = self._session.rows(statement(listing, database=quote_text(self._database)))
        return [PublicObject(*row) for row in rows]

    def _targets(self, name: str, type_: str) -> dict[str, PublicObject]:
        schema, stem = self._split(name)
        suffixes = {source: source.rpartition("/")[2] for source in statement_names(f"public/{type_}")}
        return {
            source: PublicObject(schema, stem if suffix == "self" else f"{stem}_{suffix}", "")
            for source, suffix in suffixes.items()
        }

    def _split(self, name: str) -> tuple[str, str]:
        """`a.b` is b in schema a where that schema exists, and otherwise a name with a dot."""
        if self._database == "temp":
            return "main", name
        rows = self._session.rows(
            "SELECT schema_name, schema_name = current_schema() FROM duckdb_schemas() "
            f"WHERE database_name = {quote_text(self._database)}"
        )
        prefix, _, rest = name.partition(".")
        for schema, _ in rows:
            if rest and schema.lower() == prefix.lower():
                return schema, rest
        return next((schema for schema, current in rows if current), "main"), name

    def check_free(self, name: str, type_: str, replaced_id: str | None) -> None:
        wanted = {target.key for target in self._targets(name, type_).values()}
        for found in self.relations():
            if found.key in wanted and not (replaced_id and replaced_id in found.definition):
                raise InputError(
                    f"The name {name!r} needs {found.name!r}, which is already a {found.type.split()[0].lower()} "
                    "in the database and will not be replaced. Choose another name."
                )

    def publish(self, name: str, type_: str, owner_id: str, fragments: Mapping[str, Any]) -> None:
        """The fragment "column_comments" describes the columns that the view `<name>` has beyond the usual ones."""
        statements, entries = [], []
        for source, target in self._targets(name, type_).items():
            creates = _CREATES.match(statement(source, self="\0", **fragments))
            assert creates, source
            made = "VIEW" if creates[1] else "MACRO TABLE" if creates[2] else "MACRO"
            qualified = target.qualified(self._database)
            statements.append(statement(source, self=qualified, **fragments))
            if source.endswith("/self"):
                for column, comment in fragments.get("column_comments", {}).items():
                    statements.append(f"COMMENT ON COLUMN {qualified}.{quote_name(column)} IS {quote_text(comment)}")
            entries.append(f"({', '.join(map(quote_text, (owner_id, target.schema, target.name, made)))})")
        self._session.run(";".join([*statements, f"INSERT INTO {self._register} VALUES {', '.join(entries)}"]))

    def owned_by(self, owner_id: str) -> list[PublicObject]:
        query = f"SELECT schema_name, name, type FROM {self._register} WHERE owner_id = {quote_text(owner_id)}"
        return [PublicObject(*row) for row in self._session.rows(query)]

    def withdraw(self, owner_id: str) -> None:
        if not (listed := {entry.key for entry in self.owned_by(owner_id)}):
            return
        for found in self.relations():
            if found.key in listed and owner_id in found.definition:
                self._session.run(f"DROP {found.type} {found.qualified(self._database)}")
        self._session.run(f"DELETE FROM {self._register} WHERE owner_id = {quote_text(owner_id)}")

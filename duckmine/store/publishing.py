"""The views and macros that plain SQL sees, and the rule that duckmine drops only its own.

Each file `sql/public/<type>/<suffix>.sql` starts by creating one view or macro `$self`, which is named
`<name>_<suffix>`, or just `<name>` for `self.sql`. It must mention a table of its owner: that is how an
object that a user has put in its place is told apart. COMMENT statements may follow.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from duckmine.errors import InputError
from duckmine.store.session import Session
from duckmine.store.sqltext import quote_name, quote_text, source_text, statement, statement_names

_CREATES = re.compile(r"CREATE \$temp (?:(VIEW)|MACRO \$self\([^)]*\) AS (TABLE)?)")
_MENTIONS = {"VIEW": "FROM {}", "MACRO": "SELECT {}()", "MACRO TABLE": "FROM {}()"}


@dataclass(frozen=True)
class PublicObject:
    """`type` is the word that DROP takes: TABLE, VIEW, MACRO or MACRO TABLE."""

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
    """`register` is the catalogue's table of what was published."""

    def __init__(self, session: Session, database: str, register: str) -> None:
        self._session = session
        self._database = database
        self._register = register

    def listed(self, condition: str, macros: bool = True) -> list[PublicObject]:
        """The tables, views and macros whose `name` meets a condition. It is slow: DuckDB scans every entry."""
        listings = " UNION ALL ".join([statement("schema/relations"), *[statement("schema/macros")] * macros])
        query = f"SELECT schema_name, name, type, definition FROM ({listings}) WHERE {condition} AND database_name = "
        return [PublicObject(*row) for row in self._session.rows(query + quote_text(self._database))]

    def _targets(self, name: str, type_: str) -> dict[str, PublicObject]:
        """What each file of `sql/public/<type_>/` would create."""
        (schema, stem), targets = self.split(name), {}
        for source in statement_names(f"public/{type_}"):
            suffix, creates = source.rpartition("/")[2], _CREATES.match(source_text(source))
            assert creates, source
            made = "VIEW" if creates[1] else "MACRO TABLE" if creates[2] else "MACRO"
            targets[source] = PublicObject(schema, stem if suffix == "self" else f"{stem}_{suffix}", made)
        return targets

    def split(self, name: str) -> tuple[str, str]:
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

    def _is_surely_free(self, target: PublicObject) -> bool:
        # DuckDB may take a name with a dot for that of a file.
        mention = _MENTIONS[target.type].format(target.qualified(self._database))
        return "." not in target.name and self._session.lacks(target.name, mention)

    def _in_place_of(self, wanted: Collection[PublicObject]) -> list[PublicObject]:
        keys, names = {one.key for one in wanted}, ", ".join(f"lower({quote_text(one.name)})" for one in wanted)
        return [found for found in self.listed(f"lower(name) IN ({names})") if found.key in keys]

    def check_free(self, name: str, type_: str, replaced_id: str | None) -> None:
        targets = self._targets(name, type_).values()
        for found in [] if all(map(self._is_surely_free, targets)) else self._in_place_of(targets):
            if not (replaced_id and replaced_id in found.definition):
                raise InputError(
                    f"The name {name!r} needs {found.name!r}, which is already a {found.type.split()[0].lower()} "
                    "in the database and will not be replaced. Choose another name."
                )

    def publish(self, name: str, type_: str, owner_id: str, fragments: Mapping[str, Any]) -> None:
        """The fragment "column_comments" describes the columns that the main view has beyond the usual ones."""
        statements, entries = [], []
        for source, target in self._targets(name, type_).items():
            qualified = target.qualified(self._database)
            statements.append(statement(source, self=qualified, **fragments))
            if source.endswith(("/self", "/incidence")):
                for column, comment in fragments.get("column_comments", {}).items():
                    statements.append(f"COMMENT ON COLUMN {qualified}.{quote_name(column)} IS {quote_text(comment)}")
            entries.append(f"({', '.join(map(quote_text, (owner_id, target.schema, target.name, target.type)))})")
        self._session.run(";".join([*statements, f"INSERT INTO {self._register} VALUES {', '.join(entries)}"]))

    def withdraw(self, owner_id: str) -> None:
        """Drop what was published for an owner, unless the user has since put something else in its place."""
        entries = f"FROM {self._register} WHERE owner_id = {quote_text(owner_id)}"
        if listed := [PublicObject(*row) for row in self._session.rows(f"SELECT schema_name, name, type {entries}")]:
            ours = [found for found in self._in_place_of(listed) if owner_id in found.definition]
            drops = [f"DROP {found.type} {found.qualified(self._database)}" for found in ours]
            self._session.run(";".join([*drops, f"DELETE {entries}"]))

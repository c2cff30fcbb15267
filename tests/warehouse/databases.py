"""PostgreSQL and SQLite as another client sees them."""

import os
import sqlite3
from contextlib import closing, contextmanager

import pytest

PASSWORD = "s3cr3t-horse"


def require(present, reason):
    """Skip a test whose service is missing, except in CI."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


class Postgres:
    dialect = "postgres"

    def __init__(self, url):
        self.url = url

    def connect(self):
        from adbc_driver_postgresql import dbapi

        return dbapi.connect(self.url, autocommit=True)

    def run(self, *statements):
        with self.connect() as connection, connection.cursor() as cursor:
            for statement in statements:
                cursor.executescript(statement)

    def rows(self, query):
        with self.connect() as connection, connection.cursor() as cursor:
            cursor.execute(query)
            return cursor.fetchall()

    @contextmanager
    def counting(self, table):
        """A list that gains the number of rows which the server sent for the block's queries on a table."""
        self.run("CREATE EXTENSION IF NOT EXISTS pg_stat_statements", "SELECT pg_stat_statements_reset()")
        yield (sent := [])
        sent += self.rows(f"SELECT sum(rows)::bigint FROM pg_stat_statements WHERE query ~ '{table}'")[0]

    def tables(self):
        listed = self.rows("SELECT table_name::text FROM information_schema.tables WHERE table_schema = 'public'")
        return {name for (name,) in listed}


class Sqlite:
    dialect = "sqlite"

    def __init__(self, path):
        self.path = path
        self.url = f"sqlite:{path}"

    def run(self, *statements):
        with closing(sqlite3.connect(self.path)) as connection:
            connection.executescript(";".join(statements))

    def rows(self, query):
        with closing(sqlite3.connect(self.path)) as connection:
            return connection.execute(query).fetchall()

    def tables(self):
        return {name for (name,) in self.rows("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")}

"""`value`, `hierarchy`, `negate` and `ranges:N` on a PostgreSQL address, as on any other source."""

from itertools import count

import pytest

from tests.readers.test_every_source import CHECKS


@pytest.mark.service
@pytest.mark.parametrize("check", CHECKS)
def test_a_table_on_the_server(db, postgres, check):
    numbers = count()

    def stored(table, db):
        with postgres.connect() as connection, connection.cursor() as cursor:
            cursor.adbc_ingest(name := f"source{next(numbers)}", table)
        return f"{postgres.url}#{name}"

    check(db, stored)

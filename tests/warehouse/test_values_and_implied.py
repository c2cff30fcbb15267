"""`value`, `hierarchy`, `negate` and `ranges:N` on the addresses of servers, as on any other source."""

from itertools import count

import pyarrow.parquet as pq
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


@pytest.mark.service
@pytest.mark.parametrize("check", CHECKS)
def test_a_file_in_a_bucket(db, bucket, tmp_path, check):
    numbers = count()

    def stored(table, db):
        pq.write_table(table, path := tmp_path / f"{next(numbers)}.parquet")
        return bucket.put(path.name, path.read_bytes())

    check(db, stored)

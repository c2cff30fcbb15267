"""The SQL for recommendations, on a PostgreSQL server and on Spark."""

import pytest

from tests.mining.rules.test_recommending import check_sql
from tests.warehouse.scoring import TABLE


@pytest.mark.service
def test_recommendations_on_postgres(db, postgres):
    def run(query, rows):
        with postgres.connect() as connection, connection.cursor() as cursor:
            cursor.adbc_ingest(TABLE, rows, mode="replace")
        return postgres.rows(query)

    check_sql(db, "postgres", run)


@pytest.mark.service
def test_recommendations_on_spark(db, spark):
    def run(query, rows):
        spark.createDataFrame(rows).createOrReplaceTempView(f"`{TABLE}`")
        return [tuple(row) for row in spark.sql(query).collect()]

    check_sql(db, "spark", run)

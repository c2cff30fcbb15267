"""Sources that are reached by an address: S3, PostgreSQL and SQLite; and the rows of a Spark DataFrame."""

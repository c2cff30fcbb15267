-- The connection's current database: its name, its file if it has one, and whether it is read-only.
SELECT database_name, path, readonly FROM duckdb_databases() WHERE database_name = current_database()

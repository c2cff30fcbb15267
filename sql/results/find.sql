-- One row if database $database has a table or view $name: which of the two it is.
SELECT 'TABLE' FROM duckdb_tables() WHERE database_name = $database AND table_name = $name
UNION ALL
SELECT 'VIEW' FROM duckdb_views() WHERE database_name = $database AND view_name = $name

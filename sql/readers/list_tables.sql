-- One row for each table and view that a source could name, temporary and attached ones included.
SELECT database_name, schema_name, table_name FROM duckdb_tables() WHERE schema_name <> '_duckmine'
UNION ALL
SELECT database_name, schema_name, view_name FROM duckdb_views() WHERE NOT internal

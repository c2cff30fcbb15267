-- Every table and view of database $database, with the definition of each view.
SELECT schema_name, table_name AS name, 'TABLE' AS type, '' AS definition
FROM duckdb_tables() WHERE database_name = $database
UNION ALL
SELECT schema_name, view_name, 'VIEW', sql FROM duckdb_views() WHERE database_name = $database AND NOT internal

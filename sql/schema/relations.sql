-- Every table and view, with the definition of each view.
SELECT database_name, schema_name, table_name AS name, 'TABLE' AS type, '' AS definition FROM duckdb_tables()
UNION ALL
SELECT database_name, schema_name, view_name, 'VIEW', sql FROM duckdb_views() WHERE NOT internal

-- Every macro of database $database, with its definition.
SELECT schema_name, function_name, if(function_type = 'macro', 'MACRO', 'MACRO TABLE'), macro_definition
FROM duckdb_functions()
WHERE database_name = $database AND NOT internal

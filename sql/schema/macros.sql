-- Every macro, with the columns of relations.sql.
SELECT database_name, schema_name, function_name, if(function_type = 'macro', 'MACRO', 'MACRO TABLE'), macro_definition
FROM duckdb_functions() WHERE NOT internal

-- PostgreSQL. One row for each table and view of the user's, those on the search path first.
SELECT nspname::text, relname::text
FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname NOT IN ('pg_catalog', 'information_schema')
ORDER BY pg_table_is_visible(pg_class.oid) DESC, 1, 2

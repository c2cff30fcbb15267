-- PostgreSQL. One row for each column of whatever is named $table, with the comment if that is a plain table.
SELECT
    CASE WHEN relkind = 'r' THEN obj_description(pg_class.oid, 'pg_class') END,
    attname::text,
    format_type(atttypid, atttypmod)
FROM pg_class LEFT JOIN pg_attribute ON attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped
WHERE pg_class.oid = to_regclass($table)
ORDER BY attnum

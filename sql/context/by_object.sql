-- The pairs of $incidence, object by object. DuckDB sorts on disk what does not fit, and one number sorts fastest.
SELECT (object_id::BIGINT << 32) + attribute_id AS pair FROM $incidence ORDER BY pair ASC

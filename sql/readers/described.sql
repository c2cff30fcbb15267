-- An object table with more columns, from a relation that has at most one row for each object.
SELECT objects.*, $columns
FROM $objects AS objects LEFT JOIN $typed AS typed ON typed.object_id = objects.object_id
ORDER BY objects.object_id ASC

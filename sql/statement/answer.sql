-- The whole statement. One row for each closed set that satisfies the constraint.
WITH RECURSIVE $steps
SELECT coalesce($sorted_names, CAST(ARRAY[] AS VARCHAR[])) AS items, size, support
FROM $f
GROUP BY closure, size, support

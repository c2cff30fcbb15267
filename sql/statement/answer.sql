-- The whole statement. One row for each closed set that satisfies the constraint. A NULL name sorts last, and is
-- cut off.
WITH RECURSIVE $steps
SELECT $sorted_names AS items, size, support
FROM $f
GROUP BY id, size, support

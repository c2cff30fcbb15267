-- The rows that satisfy the user's predicate, which sees the typed $values under the source's own names.
-- The predicate has a line of its own, since it may end in a comment.
SELECT source_row, $cells
FROM (SELECT *, $values FROM $rows) AS rows
WHERE (
    $predicate
)

-- Some columns of the $rows that satisfy the user's predicate.
-- The predicate has a line of its own, since it may end in a comment.
SELECT $kept
FROM $rows AS rows
WHERE (
    $predicate
)

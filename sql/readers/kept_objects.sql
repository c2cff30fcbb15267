-- The objects that satisfy the user's predicate, in order. It has a line of its own, since it may end in a comment.
FROM $objects AS objects
WHERE (
    $predicate
)
ORDER BY object_id ASC

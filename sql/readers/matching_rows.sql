-- The position of each attribute or object that satisfies the user's predicate.
-- The predicate has a line of its own, since it may end in a comment.
SELECT ${side}_id
FROM $rows AS ${side}s
WHERE (
    $predicate
)

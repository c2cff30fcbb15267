-- Some columns of $rows, and the user's expression. That has a line of its own, since it may end in a comment.
SELECT $kept, (
    $expression
) AS _value
FROM $rows AS rows

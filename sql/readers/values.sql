-- The user's expression on each row of a table. It has a line of its own, since it may end in a comment.
SELECT _source_row AS source_row, (
    $expression
) AS _value
FROM $rows AS rows
ORDER BY _source_row ASC

-- The second step of a round of the filter method.
-- Reads extended (node, element, reach, transaction, mask, copies, ...), the transactions of each child.
-- One row: a child, closed, and reached by its canonical path: its closure takes in no element that was passed over.
--   $aggregates  tallies of the transactions, as in: , sum(size) AS size
--   $tallies     tallies of the elements, as in: , shared(members, members) - 1 AS support
WITH closed AS (
    SELECT
        node AS parent, element, and_of_rows(mask, true) AS members, or_of_rows(mask, reach) AS allowed,
        list(transaction) AS transactions, sum(copies)::INTEGER AS transaction_count $aggregates
    FROM extended
    GROUP BY node, element
)
SELECT *, len(transactions) * candidates AS work $tallies
FROM (SELECT *, shared(allowed, allowed) - shared(members, members) AS candidates FROM closed)
WHERE is_subset(members, allowed)

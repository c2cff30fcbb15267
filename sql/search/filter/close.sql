-- The second step of a round of the filter method. Reads
--   extended (node, element, transaction, mask, copies, reach, ...): the transactions of each child
--   elements (element, own, onward): masks of the element alone, and with all later ones
-- One row: a child, closed, and reached by its canonical path: its closure takes in no element that was passed over.
--   $aggregates  tallies of the transactions, as in: , sum(size) AS size
--   $tallies     tallies of the elements, as in: , shared(members, members) - 1 AS support
WITH closed AS (
    SELECT
        node AS parent, element, and_of_rows(mask, true) AS members, or_of_rows(mask, reach) AS allowed,
        list(transaction) AS transactions, sum(copies)::INTEGER AS transaction_count $aggregates
    FROM extended
    GROUP BY node, element
), canonical AS (
    SELECT closed.*, mask_without(onward, own) AS later, shared(allowed, allowed) - shared(members, members) AS candidates
    FROM closed JOIN elements USING (element)
    WHERE is_subset(members, allowed)
)
SELECT *, len(transactions) * candidates AS work $tallies FROM canonical

-- The second step of a round of the deliver method.
-- Reads extended (node, element, copies, ...), the transactions of each child; nodes (node, ...) and elements.
-- One row: a child that has $minimum transactions and is $promising, as in: most_utility >= 100
-- It is `growing` if $may_grow, the bounds for a larger set, holds of `parent`, `own` and `child`.
-- $aggregates tallies the transactions, as in: , sum(support) AS support
SELECT child.*, $may_grow AS growing
FROM (
    SELECT node, element, sum(copies)::INTEGER AS transaction_count $aggregates FROM extended GROUP BY node, element
) AS child JOIN nodes AS parent USING (node) JOIN elements AS own ON own.element = child.element
WHERE child.transaction_count >= $minimum AND $promising

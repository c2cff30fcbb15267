-- The first step of a round of the deliver method: each transaction goes to the children that it belongs to. Reads
--   nodes (node, element, transactions, transaction_count): the element that made the node, and a list of transactions
--   transactions (transaction, elements, copies, ...): a list of elements, and how many equal rows it stands for
-- One row: the node's child by a later element, if $chosen holds of (node, element) and the child has $minimum
-- transactions. With $must_shrink, as for closed sets and generators, it has fewer than its parent.
-- $aggregates tallies the transactions, as in: , sum(support) AS support
WITH delivered AS (
    SELECT * EXCLUDE (elements), len(elements) AS row_length, unnest(elements) AS element
    FROM (SELECT node, element AS latest, transaction_count AS inherited, unnest(transactions) AS transaction FROM nodes)
    JOIN transactions USING (transaction)
)
SELECT
    node, element, list(transaction) AS transactions, sum(copies)::INTEGER AS transaction_count,
    sum(row_length)::DOUBLE AS volume $aggregates
FROM delivered
WHERE element > latest AND $chosen
GROUP BY node, element, inherited
HAVING sum(copies) >= $minimum AND NOT ($must_shrink AND sum(copies) = inherited)

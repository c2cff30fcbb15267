-- The first step of a round of the deliver method: each transaction goes to the children that it belongs to. Reads
--   nodes (node, element, transactions, transaction_count): the element that made the node, and a list of transactions
--   transaction_lookup: (transaction, elements, copies, ...), a list of elements and how many equal rows have it
-- One row: the node's child by a later element, if $chosen holds of (node, element) and the child has $minimum
-- transactions. With $must_shrink, as for closed sets and generators, it has fewer than its parent.
-- $aggregates tallies the transactions, as in: , sum(support) AS support
WITH delivered AS (
    SELECT
        node, latest, inherited, one.* EXCLUDE (elements), len(one.elements) AS row_length,
        unnest(one.elements) AS element
    FROM (
        SELECT
            node, element AS latest, transaction_count AS inherited,
            unnest(list_select(all_transactions, transactions)) AS one
        FROM nodes, transaction_lookup
    )
)
SELECT
    node, element, list(transaction) AS transactions, sum(copies)::INTEGER AS transaction_count,
    sum(row_length)::DOUBLE AS volume $aggregates
FROM delivered
WHERE element > latest AND $chosen
GROUP BY node, element, inherited
HAVING sum(copies) >= $minimum AND NOT ($must_shrink AND sum(copies) = inherited)

-- The second step of a round of the deliver method, for closed sets.
-- Reads extended (node, element, transactions, transaction_count), a row for each child; nodes (node, members),
-- transactions (transaction, elements, copies) and elements (element, ...).
-- One row: $minimum or more of the child's transactions have the `other` element, which the parent lacks. The child
-- gains those that all of them have.
WITH counted AS (
    SELECT node, element, other, sum(copies) = transaction_count AS is_gained
    FROM (
        SELECT node, element, transaction_count, copies, unnest(elements) AS other
        FROM (SELECT node, element, transaction_count, unnest(transactions) AS transaction FROM extended)
        JOIN transactions USING (transaction)
    )
    GROUP BY node, element, transaction_count, other
    HAVING sum(copies) >= $minimum
)
SELECT counted.*, elements.* EXCLUDE (element)
FROM counted
ANTI JOIN (SELECT node, unnest(members) AS other FROM nodes) USING (node, other)
JOIN elements ON elements.element = other

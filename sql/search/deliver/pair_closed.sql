-- The second step of a round of the deliver method, for closed sets.
-- Reads extended (node, element, transactions, transaction_count), a row for each child; nodes (node, members),
-- transaction_lookup, with (transaction, elements, copies), and elements (element, ...).
-- One row: $minimum or more of the child's transactions have the `other` element, which the parent lacks. The child
-- gains those that all of them have.
WITH counted AS (
    SELECT node, element, other, sum(copies) = transaction_count AS is_gained
    FROM (
        SELECT node, element, transaction_count, one.copies AS copies, unnest(one.elements) AS other
        FROM (SELECT *, unnest(list_select(all_transactions, transactions)) AS one FROM extended, transaction_lookup)
    )
    GROUP BY node, element, transaction_count, other
    HAVING sum(copies) >= $minimum
)
SELECT node, counted.element, entry AS other, is_gained
FROM counted
ANTI JOIN (SELECT node, unnest(members) AS other FROM nodes) USING (node, other)
JOIN elements AS entry ON entry.element = counted.other

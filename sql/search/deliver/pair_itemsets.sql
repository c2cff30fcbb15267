-- The second step of a round of the deliver method, for itemsets that need not be closed.
-- Reads extended (node, element, transactions, ...), a row for each child; nodes (node, ...),
-- transaction_lookup, with (transaction, elements, copies), and elements (element, ...).
-- One row: the child gains its own element, or $minimum or more of its transactions have a later one. Those are
-- counted only where $may_grow, the bounds for a larger set, holds of `parent`, `own` and `child`.
WITH growing AS (
    SELECT node, child.element, child.transactions
    FROM extended AS child JOIN nodes AS parent USING (node) JOIN elements AS own ON own.element = child.element
    WHERE $may_grow
), counted AS (
    SELECT node, element, element AS other FROM extended
    UNION ALL
    SELECT node, element, other
    FROM (
        SELECT node, element, one.copies AS copies, unnest(one.elements) AS other
        FROM (SELECT *, unnest(list_select(all_transactions, transactions)) AS one FROM growing, transaction_lookup)
    )
    WHERE other > element
    GROUP BY node, element, other
    HAVING sum(copies) >= $minimum
)
SELECT node, counted.element, entry AS other, entry.element = counted.element AS is_gained
FROM counted JOIN elements AS entry ON entry.element = counted.other

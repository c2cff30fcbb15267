-- The second step of a round of the deliver method, for itemsets that need not be closed.
-- Reads extended (node, element, transactions, ...), a row for each child; nodes (node, ...),
-- transactions (transaction, elements, copies) and elements (element, ...).
-- One row: the child gains its own element, or $minimum or more of its transactions have a later one. Those are
-- counted only where $may_grow, the bounds for a larger set, holds of `parent`, `own` and `child`.
WITH growing AS (
    SELECT node, child.element, unnest(child.transactions) AS transaction
    FROM extended AS child JOIN nodes AS parent USING (node) JOIN elements AS own ON own.element = child.element
    WHERE $may_grow
), counted AS (
    SELECT node, element, element AS other FROM extended
    UNION ALL
    SELECT node, element, other
    FROM (SELECT node, element, copies, unnest(elements) AS other FROM growing JOIN transactions USING (transaction))
    WHERE other > element
    GROUP BY node, element, other
    HAVING sum(copies) >= $minimum
)
SELECT counted.*, other = counted.element AS is_gained, elements.* EXCLUDE (element)
FROM counted JOIN elements ON elements.element = other

-- Reads extended (node, element, elements, amounts, highest, copies), the transactions of each child, and
-- weighed (node, element, growing).
-- One row: `copies` of the child's transactions, $minimum or more, have the `other` element, whose values in them add
-- up to `amount`, and those can give a utility of $least. Earlier elements are counted only if the sets are $closed.
SELECT node, element, other, sum(copies) AS copies, sum(amount) AS amount
FROM (
    SELECT node, element, copies, highest, unnest(elements) AS other, unnest(amounts) AS amount
    FROM extended SEMI JOIN (FROM weighed WHERE growing) USING (node, element)
)
WHERE other > element OR ($closed AND other < element)
GROUP BY node, element, other
HAVING sum(copies) >= $minimum AND sum(highest) >= $least

-- The third step of a round of the deliver method.
-- Reads extended (node, element, elements, copies), the transactions of each child, and weighed (node, element, growing).
-- One row: `copies` of the child's transactions, $minimum or more, have the `other` element. Earlier elements are
-- counted only if the sets are $closed.
SELECT node, element, other, sum(copies) AS copies
FROM (
    SELECT node, element, copies, unnest(elements) AS other
    FROM extended
    WHERE (child_key(node, element) IN (SELECT child_key(node, element) FROM weighed WHERE growing)) IS TRUE
)
WHERE other > element OR ($closed AND other < element)
GROUP BY node, element, other
HAVING sum(copies) >= $minimum

-- The first step of a round of the intersect method. Reads
--   nodes (node, element, mask, others): the element that made the node, its transactions, and the elements that are
--       no members and still reach the floor there
--   elements (element, mask): the transactions of each element
-- One row: the node's child by a later element, if $chosen holds of (node, element), with the child's transactions.
SELECT node, element, mask_and(offered.mask, elements.mask) AS mask, others
FROM (SELECT node, element AS latest, mask, others, unnest(others) AS element FROM nodes) AS offered
JOIN elements USING (element)
WHERE element > latest AND $chosen

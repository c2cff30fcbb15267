-- The second step of a round of the intersect method, for closed sets.
-- Reads extended (node, element, mask, others), a row for each child, and elements (element, mask, ...).
-- One row: the child still reaches the floor, $minimum, with the `other` element. It gains those that all its
-- transactions have. `mask` is the transactions of both.
SELECT
    node, child.element, other, is_subset(child.mask, elements.mask) AS is_gained,
    mask_and(child.mask, elements.mask) AS mask, elements.* EXCLUDE (element, mask)
FROM (SELECT node, element, mask, unnest(others) AS other FROM extended) AS child
JOIN elements ON elements.element = other
WHERE floor_weight(child.mask, elements.mask) >= $minimum

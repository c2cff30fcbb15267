-- The second step of a round of the intersect method, for closed sets.
-- Reads extended (node, element, mask, others), a row for each child. `others` lists structs (element, mask, ...).
-- One row: the child still reaches the floor, $minimum, with the `other` element. It gains those that all its
-- transactions have.
SELECT node, element, mask, other, is_subset(mask, other.mask) AS is_gained
FROM (SELECT node, element, mask, unnest(others) AS other FROM extended)
WHERE floor_weight(mask, other.mask) >= $minimum

-- The second step of a round of the intersect method, for itemsets that need not be closed.
-- Reads extended (node, element, mask, parent, own, others), a row for each child. `own` and each of `others` is a
-- struct (element, mask, ...).
-- One row: the child gains its own element, or still reaches the floor, $minimum, with a later one. Those are tried
-- only where $may_grow, the bounds for a larger set, holds. With $generators, a later element must lose a transaction.
SELECT node, element, mask, own AS other, true AS is_gained FROM extended WHERE floor_weight(mask, mask) >= $minimum
UNION ALL
SELECT *, false AS is_gained
FROM (SELECT node, element, mask, unnest(others) AS other FROM extended AS child WHERE $may_grow)
WHERE other.element > element AND floor_weight(mask, other.mask) >= $minimum
    AND NOT ($generators AND is_subset(mask, other.mask))

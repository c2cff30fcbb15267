-- The second step of a round of the intersect method, for itemsets that need not be closed.
-- Reads extended (node, element, mask, others), a row for each child; nodes (node, ...) and elements (element, mask, ...).
-- One row: the child gains its own element, or still reaches the floor, $minimum, with a later one. `mask` is the
-- transactions of both. Later elements are tried only where $may_grow, the bounds for a larger set, holds of `parent`,
-- `own` and `child`. With $generators, a later element must lose a transaction.
WITH offered AS (
    SELECT node, element, mask, element AS other FROM extended
    UNION ALL
    FROM (
        SELECT node, child.element, child.mask, unnest(child.others) AS other
        FROM extended AS child JOIN nodes AS parent USING (node) JOIN elements AS own ON own.element = child.element
        WHERE $may_grow
    ) WHERE other > element
)
SELECT
    node, child.element, other, other = child.element AS is_gained,
    mask_and(child.mask, elements.mask) AS mask, elements.* EXCLUDE (element, mask)
FROM offered AS child JOIN elements ON elements.element = other
WHERE floor_weight(child.mask, elements.mask) >= $minimum
    AND NOT ($generators AND other > child.element AND is_subset(child.mask, elements.mask))

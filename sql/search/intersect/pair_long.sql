-- In place of pair_closed.sql, after extend_long.sql. Earlier elements are not counted: a few words show, as a rule,
-- that a closure lacks one. Reads extended (node, element, mask, members, later) and elements (element, mask, ...).
-- One row: the child gains the `other` element, or still reaches the floor, $minimum, with that later one.
SELECT node, element, own AS other, true AS is_gained FROM extended JOIN elements AS own USING (element)
UNION ALL
SELECT node, child.element, entry, is_subset(child.mask, entry.mask)
FROM (SELECT node, element, mask, unnest(later) AS other FROM extended) AS child
JOIN elements AS entry ON entry.element = child.other
WHERE floor_weight(child.mask, entry.mask) >= $minimum
UNION ALL
SELECT node, pair.element, entry, true
FROM (
    -- A cross product reads the masks in place, and CASE keeps the order of the tests, which end at the first false.
    SELECT node, child.element, other.element AS earlier
    FROM (SELECT node, element, members, mask.* FROM extended) AS child, (SELECT element, mask.* FROM elements) AS other
    WHERE CASE
        WHEN other.element >= child.element OR list_contains(child.members, other.element) THEN false
        WHEN
            child.w0 & other.w0 = child.w0 /* AND and so on */
        THEN true
    END
) AS pair JOIN elements AS entry ON entry.element = earlier

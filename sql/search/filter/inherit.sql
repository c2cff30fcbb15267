-- The step after prune.sql in the filter method. Reads pruned (parent, element, members, allowed, candidates, is_node)
-- and extended (node, element, mask, copies, ...), the transactions of each child.
-- One row: a new node's transactions, less those that have no candidate or too few to reach the floor, $minimum. Those
-- with the same candidates stay together in all descendants, so their AND does for them in any closure.
--   $words    names the words of a mask, as in: w0, w1
--   $tallies  adds up their values, as in: , sum(size) AS size
--   $fields   names those, as in: , size: size
WITH fertile AS (
    -- A child by one of the last candidates cannot reach the floor, and is not tried.
    SELECT
        parent AS node, element, allowed, mask_without(allowed, members) AS untaken,
        candidates - greatest(0, $minimum - floor_weight(members, members) - 1)::DOUBLE AS children
    FROM pruned
    WHERE is_node
), merged AS (
    SELECT node, element, any_value(children) AS children, and_of_rows(mask) AS mask, sum(copies) AS copies $tallies
    FROM (
        SELECT *, unnest(mask_and(mask, untaken))
        FROM extended JOIN fertile USING (node, element)
        WHERE meets(mask, untaken) AND floor_weight(mask, allowed) >= $minimum
    )
    GROUP BY node, element, $words
)
SELECT node AS parent, element, list({mask: mask, copies: copies $fields}) AS transactions, sum(children) AS work
FROM merged
GROUP BY node, element

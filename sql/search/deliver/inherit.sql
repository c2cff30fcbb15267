-- The step after prune.sql in the deliver method. Reads pruned (parent, element, is_node); pairs (node, element, other,
-- is_gained); and extended (node, element, place, elements, copies, ...), the transactions of each child.
-- One row: a new node, with its transactions cut down to the elements that it still reaches the floor with. Those that have no
-- candidate are dropped, and those that are now equal are merged.
--   $tallies  adds up their values, as in: , sum(support) AS support
--   $fields   names those, as in: , support: support
WITH occurrences AS (
    SELECT * EXCLUDE (elements), unnest(elements) AS other
    FROM extended
    WHERE (child_key(node, element) IN (SELECT child_key(parent, element) FROM pruned WHERE is_node)) IS TRUE
), shortened AS (
    SELECT * EXCLUDE (other), list(other) AS elements, sum((other > element)::DOUBLE) AS children
    FROM occurrences
    WHERE (
        pair_key(node, element, other) IN (SELECT pair_key(node, element, other.element) FROM pairs WHERE NOT is_gained)
    ) IS TRUE
    GROUP BY ALL
), merged AS (
    SELECT node, element, elements, any_value(children) AS children, sum(copies) AS copies $tallies
    FROM shortened
    WHERE children > 0
    GROUP BY node, element, elements
)
FROM (
    SELECT
        node AS parent, element, list({elements: elements, copies: copies $fields}) AS transactions,
        sum(children * (2 + len(elements))) AS work
    FROM merged
    GROUP BY node, element
) JOIN (FROM pruned WHERE is_node) USING (parent, element)

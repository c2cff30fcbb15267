-- Gathers what each child does with the other elements, in the intersect and deliver methods.
-- Reads pairs (node, element, other, is_gained, ...): the node's child by `element` still reaches the floor with
-- `other`, and with `is_gained`, takes it in. A child gains its own element, and has no row for its parent's members.
-- One row: a child reached by its canonical path, which gains no element before its own.
-- $aggregates tallies the elements, as in: , sum(CASE WHEN is_gained THEN size END) AS gained_size
SELECT
    node, element, list(other) FILTER (is_gained) AS gained, list(other) FILTER (NOT is_gained) AS others,
    sum((other > element AND NOT is_gained)::INTEGER)::INTEGER AS candidates $aggregates
FROM pairs
GROUP BY node, element
HAVING NOT bool_or(is_gained AND other < element)

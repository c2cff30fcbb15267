-- A step of the intersect and deliver methods: what each child does with the other elements.
-- Reads pairs (node, element, other, is_gained, ...): the node's child by `element` still reaches the floor with
-- `other`, a struct (element, ...). A child gains its own element, and has no row for its parent's members.
-- One row: a child reached by its canonical path, which gains no element before its own.
-- $aggregates tallies the elements, as in: , sum(CASE WHEN is_gained THEN other.size END) AS gained_size
SELECT
    node, element, list(other.element) FILTER (is_gained) AS gained,
    list(other.element) FILTER (NOT is_gained) AS others,
    sum((other.element > element AND NOT is_gained)::INTEGER)::INTEGER AS candidates $aggregates
FROM pairs
GROUP BY node, element
HAVING NOT bool_or(is_gained AND other.element < element)

-- One round of the intersect method. A node in $nodes has its transactions as words, its members, and the list
-- of other elements that still reach the floor there. $elements has each element's mask.
-- One output row is a child; in a closed search, one that is closed and reached by its canonical path.
WITH listed AS (
    SELECT * EXCLUDE (members, others), unnest(others) AS element FROM $nodes
), narrowed AS MATERIALIZED (
    SELECT node, element, first_element, end_element, $narrowed_masks $element_values $inherited
    FROM listed JOIN $elements AS elements USING (element)
), children AS MATERIALIZED (
    SELECT narrowed.* $transaction_tallies
    FROM narrowed $with_masks
    WHERE element >= first_element AND element < end_element AND $root_floor AND $sampled
), pairs AS (
    SELECT child.node, child.element, other.element AS other, $covers AS covers $other_values
    FROM (FROM children WHERE $expandable) AS child JOIN narrowed AS other USING (node)
    WHERE $is_other AND $reaches_floor
), closures AS (
    -- The low bit of an entry says that the other element is in the closure.
    SELECT
        node, element, list(2 * other + covers::INTEGER) AS entries,
        sum((other > element AND other >= $barred AND NOT covers)::INTEGER)::INTEGER AS candidates,
        bool_or(covers AND (other < element OR other < $barred)) AS fails
        $aggregates
    FROM pairs
    GROUP BY node, element
), measured AS (
    SELECT children.*, entries, coalesce(candidates, 0) AS candidates, $carried AS carried $tallies
    FROM children LEFT JOIN closures USING (node, element) $with_masks
    WHERE fails IS NOT true
), judged AS (
    SELECT *, CASE WHEN $in_class THEN $verdict ELSE 0 END AS verdict, $reaches_class AND $viable AS viable FROM $measured
)
SELECT
    node AS parent, verdict, viable, candidates, carried, $state,
    CASE WHEN $listed THEN list_concat(
        nodes.members,
        list_filter([element], lambda e: e >= 0),
        list_transform(list_filter(entries, lambda e: e & 1 = 1), lambda e: e >> 1)
    ) END AS members,
    CASE WHEN viable AND candidates > 0 THEN
        list_transform(list_filter(entries, lambda e: e & 1 = 0), lambda e: e >> 1)
    END AS others,
    greatest(element + 1, $barred) AS first_element,
    candidates::BIGINT * coalesce(len(entries), 0) * $pair_cost AS work
FROM judged JOIN (SELECT node, members FROM $nodes) AS nodes USING (node)

-- Reads pruned (parent, element, is_node); pairs (node, element, other, is_gained); and
-- extended (node, element, place, elements, amounts, held, copies, ...), the transactions of each child.
-- One row: a new node with its transactions, as in deliver/inherit.sql. The values of the closure join `held`. Merged
-- transactions stay together in all descendants, so their values are added up, signs and all.
--   $tallies  adds up their other values, as in: , sum(support) AS support
--   $fields   names those, as in: , support: support
WITH occurrences AS (
    SELECT * EXCLUDE (elements, amounts, highest, lowest), unnest(elements) AS other, unnest(amounts) AS amount
    FROM extended SEMI JOIN (SELECT parent AS node, element FROM pruned WHERE is_node) USING (node, element)
), shortened AS (
    SELECT
        * EXCLUDE (other, amount, is_gained), list_sort(list((other, amount)) FILTER (NOT is_gained), 'ASC') AS cells,
        coalesce(sum(amount) FILTER (is_gained AND other > element), 0) AS gained,
        count(*) FILTER (NOT is_gained AND other > element) AS children
    FROM occurrences
    JOIN (SELECT node, element, other.element AS other, is_gained FROM pairs) USING (node, element, other)
    GROUP BY ALL
), merged AS (
    SELECT
        node, element, list_transform(cells, lambda cell: cell[1]) AS elements, list(cells) AS parts,
        any_value(children) AS children, sum(held + gained)::BIGINT AS held, sum(copies) AS copies $tallies
    FROM shortened
    WHERE children > 0
    GROUP BY ALL
), added AS (
    -- Not list_sum: it is a macro, inside which DuckDB 1.4 loses at_place.
    SELECT
        *, list_transform(elements, lambda _, at_place: list_aggregate(
            list_transform(parts, lambda part: part[at_place][2]), 'sum'
        )::BIGINT) AS amounts
    FROM merged
)
FROM (
    SELECT
        node AS parent, element,
        list({elements: elements, amounts: amounts, held: held, copies: copies $fields}) AS transactions,
        sum(3 * children * (2 + len(elements)))::DOUBLE AS work
    FROM added
    GROUP BY node, element
) JOIN (FROM pruned WHERE is_node) USING (parent, element)

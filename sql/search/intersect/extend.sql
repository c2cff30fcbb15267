-- The first step of a round of the intersect method. Reads
--   nodes (node, element, mask, others, ...): the element that made the node, its transactions, and the elements that
--       are no members and still reach the floor there
--   element_lookup: (element, mask, ...), with the transactions of each element
-- One row: the node's child by a later element, if $chosen holds of (node, element), and the child's transactions.
-- `parent` is the node's row, `own` is the element's, and `others` lists such rows.
SELECT *
FROM (
    SELECT parent.node AS node, own.element AS element, mask_and(parent.mask, own.mask) AS mask, parent, own, others
    FROM (
        SELECT parent, others, unnest(others) AS own
        FROM (SELECT nodes AS parent, list_select(all_elements, others) AS others FROM nodes, element_lookup)
    )
    WHERE own.element > parent.element
)
WHERE $chosen

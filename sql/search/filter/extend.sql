-- The first step of a round of the filter method. Reads
--   nodes (node, element, members, allowed, transactions): the element that made the node; masks of its closed set and
--       of all that its descendants can have; and the list of the transactions that hold it
--   element_lookup: (element, onward), with the mask of the element and all later ones. Element 1 has bit 0.
--   transaction_lookup: (transaction, mask, copies, ...)
-- One row: a transaction of the node's child by that element, if $chosen holds of (node, element). `reach` is all that
-- the child's descendants can have. A transaction that has too little of it to reach the floor, $minimum, is left out.
WITH later AS (
    SELECT * EXCLUDE (element), unnest(range(element + 1, len(all_elements) + 1)) AS element
    FROM (
        SELECT nodes.*, mask_without(allowed, members) AS untaken, list_select(all_transactions, transactions) AS held
        FROM nodes, transaction_lookup
    ), element_lookup
), tried AS (
    SELECT node, element, mask_or_within(members, entry.onward, allowed) AS reach, unnest(held) AS one
    FROM (SELECT *, all_elements[element] AS entry FROM later WHERE has_bit(untaken, element - 1) AND $chosen)
)
SELECT node, element, reach, one.*
FROM tried
WHERE has_bit(one.mask, element - 1) AND floor_weight(one.mask, reach) >= $minimum

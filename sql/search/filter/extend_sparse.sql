-- In place of extend.sql where transactions are short: each names its own elements, and is not tried with all of the
-- node's candidates. Reads
--   nodes (node, element, members, allowed, transactions): the element that made the node; masks of its closed set and
--       of all that its descendants can have; and the list of the transactions that hold it
--   element_lookup: (element, onward), with the mask of the element and all later ones. Element 1 has bit 0.
--   transaction_lookup: (transaction, mask, elements, copies, ...), with the same elements as a mask and as a list
-- One row: a transaction of the node's child by that element, if $chosen holds of (node, element). `reach` is all that
-- the child's descendants can have. A transaction that has too little of it to reach the floor, $minimum, is left out.
WITH held AS (
    SELECT node, element AS latest, members, allowed, unnest(list_select(all_transactions, transactions)) AS one
    FROM nodes, transaction_lookup
), named AS (
    SELECT node, latest, members, allowed, one.* EXCLUDE (elements), unnest(one.elements) AS element FROM held
), later AS (
    SELECT named.*, all_elements[element] AS entry
    FROM named, element_lookup
    WHERE element > latest AND NOT has_bit(members, element - 1) AND $chosen
)
SELECT * EXCLUDE (latest, members, allowed, entry), mask_or_within(members, entry.onward, allowed) AS reach
FROM later
WHERE floor_weight(mask, reach) >= $minimum

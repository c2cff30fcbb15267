-- The first step of a round of the filter method. Reads
--   nodes (node, members, allowed, transactions): masks of a closed set and of all that its descendants can have, and
--       the transactions that hold it, as structs (mask, copies, ...)
--   elements (element, own, onward): masks of the element alone, and of it and all later ones
-- One row: a transaction, with its `place` in that list, of the node's child by that element, if $chosen holds of
-- (node, element). `reach` is all that the child's descendants can have. A transaction that has too little of it to
-- reach the floor, $minimum, is left out.
WITH tried AS (
    SELECT node, element, own, mask_or_within(members, onward, allowed) AS reach, transactions
    FROM (SELECT node, members, allowed, mask_without(allowed, members) AS untaken, transactions FROM nodes), elements
    WHERE meets(own, untaken) AND $chosen
)
SELECT node, element, reach, place, one.*
FROM (
    SELECT *, generate_subscripts(transactions, 1) AS place, unnest(transactions) AS one
    FROM tried
    WHERE floor_weight(reach, reach) >= $minimum
)
WHERE meets(one.mask, own) AND floor_weight(one.mask, reach) >= $minimum

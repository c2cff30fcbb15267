-- The first step of a round of the filter method. Reads
--   nodes (node, members, allowed, later, transactions): masks of a closed set, of all that its descendants can have
--       and of the elements after its own; and the list of the transactions that hold it
--   transactions (transaction, mask, elements, copies, ...): the same elements as a mask and as an ascending list
--   elements (element, own, onward): masks of the element alone, and with all later ones
-- One row: a transaction of the node's child by that element, if $chosen holds of (node, element). `reach` is all that
-- the child's descendants can have. A transaction that has too little of it to reach the floor, $minimum, is left out.
WITH held AS (
    SELECT node, members, allowed, transactions.*, shared(mask, later) AS later_count, missing
    FROM (
        SELECT
            node, members, allowed, later, greatest($minimum - floor_weight(members, members), 1) AS missing,
            unnest(transactions) AS transaction
        FROM nodes
    ) JOIN transactions USING (transaction)
), offered AS (
    -- The later elements are the end of the list. After the very last of them, too few are left.
    SELECT * EXCLUDE (elements), unnest(elements[-later_count:-missing]) AS element FROM held WHERE later_count >= missing
), reaching AS (
    SELECT offered.*, mask_or_within(members, onward, allowed) AS reach
    FROM offered JOIN elements USING (element)
    WHERE NOT is_subset(own, members) AND $chosen
)
SELECT * EXCLUDE (members, allowed, later_count, missing) FROM reaching WHERE floor_weight(mask, reach) >= $minimum

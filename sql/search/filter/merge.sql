-- Follows inherit.sql in rounds whose lists are long. Reads unmerged (parent, element, members, allowed,
-- transactions, ...), the new nodes, with lists of structs (mask, copies, ...); and pruned (is_node, places, ...).
-- One row: such a node, without the transactions that have no candidate. Those with the same candidates stay together
-- in all descendants, so they are merged, and their AND does for them in any closure.
--   $tallies  adds up their values, as in: , sum(size) AS size
--   $fields   names those, as in: , size: size
WITH listed AS (
    SELECT parent, element, mask_without(allowed, members) AS untaken, unnest(transactions) AS one FROM unmerged
), merged AS (
    SELECT parent, element, and_of_rows(mask) AS mask, sum(copies) AS copies $tallies
    FROM (SELECT parent, element, one.*, unnest(mask_and(one.mask, untaken)) FROM listed WHERE meets(one.mask, untaken))
    GROUP BY
        parent, element,
        w0 /* , and so on */
)
SELECT *, children * len(transactions) AS work
FROM (SELECT parent, element, list({mask: mask, copies: copies $fields}) AS transactions FROM merged GROUP BY ALL)
JOIN (SELECT * EXCLUDE (places) FROM pruned WHERE is_node) USING (parent, element)

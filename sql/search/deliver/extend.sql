-- The first step of a round of the deliver method: each transaction goes to the children that it belongs to.
-- Reads nodes (node, element, transactions): the element that made the node, and a list of structs
-- (elements, copies, ...). These list only the elements that are no members and still reach the floor in the node.
-- One row: a transaction, with its `place` in that list, of the node's child by a later element, if $chosen holds of
-- (node, element).
WITH listed AS (
    SELECT node, element AS latest, generate_subscripts(transactions, 1) AS place, unnest(transactions) AS one
    FROM nodes
)
SELECT * EXCLUDE (latest)
FROM (SELECT node, latest, place, one.*, unnest(one.elements) AS element FROM listed)
WHERE element > latest AND $chosen

-- Reads elements (element, made_up, ...) and transactions (elements, copies, ...).
-- One row: the node before the root, with no members, every transaction, and the tallies of the made-up element.
SELECT
    * REPLACE (0 AS element), []::INTEGER[] AS members, (SELECT list(transactions) FROM transactions) AS transactions,
    1 AS candidates, 0 AS work
FROM elements
WHERE made_up

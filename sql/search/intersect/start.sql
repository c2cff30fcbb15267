-- Reads elements (element, made_up, mask, ...).
-- One row: the node before the root, with no members, every transaction, and the tallies of the made-up element.
SELECT
    * REPLACE (0 AS element), []::INTEGER[] AS members, (SELECT list(element) FROM elements) AS others,
    1 AS candidates, 0 AS work
FROM elements
WHERE made_up

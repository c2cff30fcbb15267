-- Reads elements (made_up, onward) and transactions (mask, copies, ...).
-- One row: the node before the root. It has no members yet, and may take any element that is not barred.
SELECT
    0 AS element, mask_without(onward, onward) AS members, onward AS allowed,
    (SELECT list(transactions) FROM transactions) AS transactions, 1 AS candidates, 1 AS children, 0 AS work
FROM elements
WHERE made_up

-- Reads elements (element, made_up, ...) and transactions (transaction, copies).
-- One row: the node before the root, with no members, every transaction, and the tallies of the made-up element.
-- It counts one transaction too many, since a child may have to have fewer than its parent.
SELECT
    elements.* REPLACE (0 AS element), []::INTEGER[] AS members, transactions, transaction_count,
    1 AS candidates, 0 AS work
FROM elements,
    (SELECT list(transaction) AS transactions, sum(copies)::INTEGER + 1 AS transaction_count FROM transactions)
WHERE made_up

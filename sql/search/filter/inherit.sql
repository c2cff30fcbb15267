-- The step after prune.sql in the filter method. Reads pruned (parent, places, candidates, is_node, ...) and
-- nodes (node, transactions).
-- One row: a new node, with the transactions at its `places` in its parent's list.
SELECT
    pruned.* EXCLUDE (places), list_select(nodes.transactions, pruned.places) AS transactions,
    pruned.children * len(pruned.places) AS work
FROM pruned JOIN nodes ON node = pruned.parent
WHERE pruned.is_node

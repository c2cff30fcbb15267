-- The end of a round of the filter and deliver methods, which list a child's transactions only once it is a node.
-- Reads pruned (is_node, ...), and inherited, which has its nodes with their `transactions` and likely `work`.
-- One row: as in prune.sql.
FROM pruned WHERE is_node IS NULL UNION ALL BY NAME FROM inherited

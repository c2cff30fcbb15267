-- The end of a round of the filter and deliver methods, which list a child's transactions only once it is a node.
-- Reads pruned (parent, element, is_node, ...) and inherited (parent, element, transactions, work).
-- One row: as in prune.sql. A node that has no transaction left is dropped.
FROM pruned WHERE is_node IS NULL
UNION ALL BY NAME
FROM inherited JOIN (FROM pruned WHERE is_node) USING (parent, element)

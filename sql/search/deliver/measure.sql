-- The fourth step of a round of the deliver method, after collect.sql.
-- Reads extended (node, element, transactions, transaction_count, volume, ...) and
-- collected (node, element, gained, candidates, ...), a row for each child, and nodes (node, members, ...).
-- One row: a child, with all that it needs to be a node.
-- $tallies are read off `child` and `parent`, as in: , parent.size + gained_size AS size
SELECT
    node AS parent, child.element, list_concat(parent.members, gained) AS members, child.transactions,
    child.transaction_count, collected.candidates,
    volume * (1 + least(collected.candidates, volume / len(child.transactions))) AS work $tallies
FROM extended AS child JOIN collected USING (node, element) JOIN nodes AS parent USING (node)

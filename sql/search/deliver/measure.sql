-- The step after collect.sql in the deliver method. Reads weighed (node, element, transaction_count, ...) and
-- collected (node, element, gained, others, candidates, ...), a row for each child, and nodes (node, members, ...).
-- One row: a child, measured. Its members are kept only if $members_needed.
-- $tallies are read off `child` and `parent`, as in: , parent.size + gained_size AS size
SELECT
    node AS parent, child.element, CASE WHEN $members_needed THEN list_concat(parent.members, gained) END AS members,
    child.transaction_count, collected.candidates $tallies
FROM weighed AS child JOIN collected USING (node, element) JOIN nodes AS parent USING (node)

-- The fourth step of a round of the intersect method, after collect.sql.
-- Reads collected (node, element, gained, others, candidates, ...), nodes (node, members, mask, ...) and
-- elements (element, mask).
-- One row: a child, with all that it needs to be a node. Its members are kept only if $members_needed.
-- $tallies are read off `child` and `parent`, as in: , parent.size + gained_size AS size
SELECT
    node AS parent, child.element, child.mask, child.others, child.candidates,
    CASE WHEN $members_needed THEN list_concat(parent.members, gained) END AS members,
    shared(child.mask, child.mask)::INTEGER AS transaction_count, child.candidates * len(child.others) AS work $tallies
FROM (
    SELECT collected.*, mask_and(nodes.mask, elements.mask) AS mask, nodes AS parent
    FROM collected JOIN nodes USING (node) JOIN elements ON elements.element = collected.element
) AS child

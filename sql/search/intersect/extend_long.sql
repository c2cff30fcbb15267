-- In place of extend.sql for closed sets, where the elements are few and their masks long.
-- Reads nodes (node, mask, members, others), with only the candidates as `others`, and elements (element, mask).
-- One row: the node's child by a candidate, if $chosen holds of (node, element); its transactions; and the candidates
-- after its own.
SELECT
    node, element, mask_and(parent.mask, own.mask) AS mask, members,
    list_filter(others, lambda other: other > element) AS later
FROM (SELECT node, mask, members, others, unnest(others) AS element FROM nodes) AS parent
JOIN elements AS own USING (element)
WHERE $chosen

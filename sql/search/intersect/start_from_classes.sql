-- The start of regeneration. Reads classes (class, element_ids, class_count), each a closed set and the number of its
-- transactions, and elements (element, made_up, element_id, mask, ...).
-- One row: the node before the root of a class, which can take only the elements of that closed set.
WITH listed AS (
    SELECT class, list(element) AS others
    FROM (SELECT class, unnest(element_ids) AS element_id FROM classes) JOIN elements USING (element_id)
    GROUP BY class
)
SELECT
    elements.* REPLACE (0 AS element), []::INTEGER[] AS members, list_concat([element], others) AS others, class_count,
    1 AS candidates, len(element_ids) AS work
FROM classes LEFT JOIN listed USING (class) JOIN elements ON made_up

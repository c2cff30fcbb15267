-- f, of many non-empty object sets at once.
-- $sets has (set_id, member_id, size) for each object of each set. One row: every object of the set has the attribute.
SELECT set_id, attribute_id AS derived_id
FROM $sets JOIN $incidence ON object_id = member_id
GROUP BY set_id, size, attribute_id
HAVING count(*) = size

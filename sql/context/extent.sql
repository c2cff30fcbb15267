-- g, of many non-empty itemsets at once: the g(E) tables.
-- $sets has (set_id, member_id, size) for each item of each set. One row: the object has every item of the set.
SELECT set_id, object_id AS derived_id
FROM $sets JOIN $incidence ON attribute_id = member_id
GROUP BY set_id, size, object_id
HAVING count(*) = size

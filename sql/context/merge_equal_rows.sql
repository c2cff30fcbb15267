-- The distinct rows of $incidence. One row: some attributes, and how many objects have exactly those.
SELECT attribute_ids, count(*) AS copies
FROM (SELECT list_sort(list(attribute_id), 'ASC') AS attribute_ids FROM $incidence GROUP BY object_id)
GROUP BY attribute_ids
ORDER BY attribute_ids ASC

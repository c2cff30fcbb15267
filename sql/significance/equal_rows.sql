-- The objects of $incidence that have an item. One row: an object, and the first object with just the same items.
SELECT object_id AS id, min(object_id) OVER (PARTITION BY items) AS first_id
FROM (SELECT object_id, bitstring_agg(attribute_id, 0, $attributes) AS items FROM $incidence GROUP BY object_id)

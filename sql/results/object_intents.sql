-- One row an object, with the ids of its attributes.
SELECT objects.object, objects.object_id, coalesce(list(attribute_id) FILTER (attribute_id IS NOT NULL), []) AS item_ids
FROM (SELECT object, object_id FROM ${dataset}_objects) AS objects
LEFT JOIN ${dataset}_incidence AS incidence ON incidence.object_id = objects.object_id
GROUP BY objects.object, objects.object_id

-- One row: the pattern has the object, by the lists of $rows.
SELECT listed.pattern_id, objects.object
FROM (SELECT pattern_id, unnest(object_ids) AS object_id FROM $rows) AS listed
JOIN ${dataset}_objects AS objects ON objects.object_id = listed.object_id

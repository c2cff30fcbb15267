-- One value: every intent as the text <1><5><9>, in id order. It is made as in extents.sql.
SELECT list('<' || replace(coalesce(met.ids, ''), ',', '><') || '>' ORDER BY objects.object_id ASC) AS intents
FROM ${dataset}_objects AS objects LEFT JOIN (
    SELECT object_id AS id, (to_json(list_sort(list(attribute_id), 'ASC'))::VARCHAR)[2:-2] AS ids
    FROM (FROM ${dataset}_incidence ORDER BY object_id ASC, attribute_id ASC) GROUP BY id
) AS met ON met.id = objects.object_id

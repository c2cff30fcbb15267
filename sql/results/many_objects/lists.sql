-- One row: every extent as the text [1,5,9] and every intent as <1><5><9>, each list in id order.
-- JSON is the quickest way to text, and sorting the pairs first makes the lists quicker to collect.
FROM (
    SELECT list(coalesce(met.ids, '[]') ORDER BY attributes.attribute_id ASC) AS extents
    FROM ${dataset}_attributes AS attributes LEFT JOIN (
        SELECT attribute_id AS id, to_json(list_sort(list(object_id), 'ASC'))::VARCHAR AS ids
        FROM (FROM ${dataset}_incidence ORDER BY attribute_id ASC, object_id ASC) GROUP BY id
    ) AS met ON met.id = attributes.attribute_id
), (
    SELECT list('<' || replace(coalesce(met.ids, ''), ',', '><') || '>' ORDER BY objects.object_id ASC) AS intents
    FROM ${dataset}_objects AS objects LEFT JOIN (
        SELECT object_id AS id, (to_json(list_sort(list(attribute_id), 'ASC'))::VARCHAR)[2:-2] AS ids
        FROM (FROM ${dataset}_incidence ORDER BY object_id ASC, attribute_id ASC) GROUP BY id
    ) AS met ON met.id = objects.object_id
)

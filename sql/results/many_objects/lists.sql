-- One row: every extent as the text [1,5,9] and every intent as <1><5><9>, each list in id order.
FROM (
    SELECT list(replace(coalesce(met.ids, [])::VARCHAR, ' ', '') ORDER BY attributes.attribute_id ASC) AS extents
    FROM ${dataset}_attributes AS attributes
    LEFT JOIN (SELECT attribute_id AS id, list_sort(list(object_id), 'ASC') FROM ${dataset}_incidence GROUP BY 1)
        AS met(id, ids) ON met.id = attributes.attribute_id
), (
    SELECT list('<' || replace((coalesce(met.ids, [])::VARCHAR)[2:-2], ', ', '><') || '>' ORDER BY objects.object_id ASC) AS intents
    FROM ${dataset}_objects AS objects
    LEFT JOIN (SELECT object_id AS id, list_sort(list(attribute_id), 'ASC') FROM ${dataset}_incidence GROUP BY 1)
        AS met(id, ids) ON met.id = objects.object_id
)

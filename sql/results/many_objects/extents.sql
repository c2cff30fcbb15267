-- One value: every extent as the text [1,5,9], in id order.
-- JSON is the quickest way to text, and sorting the pairs first makes the lists quicker to collect.
SELECT list(coalesce(met.ids, '[]') ORDER BY attributes.attribute_id ASC) AS extents
FROM ${dataset}_attributes AS attributes LEFT JOIN (
    SELECT attribute_id AS id, to_json(list_sort(list(object_id), 'ASC'))::VARCHAR AS ids
    FROM (FROM ${dataset}_incidence ORDER BY attribute_id ASC, object_id ASC) GROUP BY id
) AS met ON met.id = attributes.attribute_id

-- One row: for each word of an extent, the list of that word for every attribute, in id order.
SELECT $lists
FROM ${dataset}_attributes AS attributes
LEFT JOIN (SELECT attribute_id AS id, $words FROM ${dataset}_incidence GROUP BY id) AS extents
    ON extents.id = attributes.attribute_id

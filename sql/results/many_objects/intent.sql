-- The attribute ids of the object $id, as a list. No row if the object is unknown.
SELECT coalesce(list(incidence.attribute_id) FILTER (incidence.attribute_id IS NOT NULL), []) AS item_ids
FROM ($id) AS named LEFT JOIN ${dataset}_incidence AS incidence ON incidence.object_id = named.id
GROUP BY named.id
HAVING named.id >= 0

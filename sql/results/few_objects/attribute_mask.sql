-- The extent of the attribute $id, as the words $words. No row if the attribute is unknown.
SELECT $words
FROM ($id) AS named LEFT JOIN ${dataset}_incidence AS incidence ON incidence.attribute_id = named.id
GROUP BY named.id
HAVING named.id >= 0

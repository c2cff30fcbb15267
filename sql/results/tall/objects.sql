-- One row: the pattern covers the object. The candidates stream through a join, so no extent is ever held whole.
SELECT candidates.pattern_id, objects.object
FROM (
    SELECT patterns.pattern_id, patterns.item_ids, incidence.object_id
    FROM ${result}_patterns AS patterns
    JOIN ${dataset}_incidence AS incidence ON incidence.attribute_id = patterns.rarest_id
) AS candidates
JOIN (
    SELECT object_id, list(attribute_id) AS intent FROM ${dataset}_incidence GROUP BY object_id
) AS intents ON intents.object_id = candidates.object_id
JOIN ${dataset}_objects AS objects ON objects.object_id = candidates.object_id
WHERE list_has_all(intents.intent, candidates.item_ids)
UNION ALL
SELECT patterns.pattern_id, objects.object
FROM ${result}_patterns AS patterns, ${dataset}_objects AS objects
WHERE patterns.size = 0

-- One row: the pattern covers the object. The test is that of coded.sql, but the candidates stream through a
-- join, so no extent is ever held whole, and a filter on either column is applied first.
SELECT candidates.pattern_id, objects.object
FROM (
    SELECT patterns.pattern_id, patterns.items_like, incidence.object_id
    FROM (SELECT pattern_id, rarest_id, $items_like AS items_like FROM ${result}_patterns) AS patterns
    JOIN ${dataset}_incidence AS incidence ON incidence.attribute_id = patterns.rarest_id
) AS candidates
JOIN (
    SELECT unnest(range($objects))::INTEGER AS object_id, unnest(object_names) AS object, unnest(intents) AS intent
    FROM ${lookup}_lookup
) AS objects ON objects.object_id = candidates.object_id
WHERE objects.intent LIKE candidates.items_like
UNION ALL
SELECT patterns.pattern_id, objects.object
FROM ${result}_patterns AS patterns, ${dataset}_objects AS objects
WHERE patterns.size = 0

-- As objects.sql, with no lookup: an object meets the pattern once for each of its items. DuckDB can spill this.
SELECT covered.pattern_id, objects.object
FROM (
    SELECT held.pattern_id, incidence.object_id
    FROM (SELECT pattern_id, size, unnest(item_ids) AS attribute_id FROM ${result}_patterns) AS held
    JOIN ${dataset}_incidence AS incidence ON incidence.attribute_id = held.attribute_id
    GROUP BY held.pattern_id, incidence.object_id
    HAVING count(*) = min(held.size)
) AS covered
JOIN ${dataset}_objects AS objects ON objects.object_id = covered.object_id
UNION ALL
SELECT patterns.pattern_id, objects.object
FROM ${result}_patterns AS patterns, ${dataset}_objects AS objects
WHERE patterns.size = 0

-- One row for each named dataset or result.
SELECT
    name, 'dataset' AS type, NULL::VARCHAR AS dataset, objects AS rows, attributes, true AS complete,
    details ->> 'origin' AS made_from, date_trunc('second', created_at)::TIMESTAMP AS created_at
FROM ${home}datasets
WHERE name IS NOT NULL
UNION ALL
SELECT
    results.name, results.type, datasets.name, results.row_count, NULL, results.complete,
    results.details ->> 'asked', date_trunc('second', results.created_at)::TIMESTAMP
FROM ${home}results AS results LEFT JOIN ${home}datasets AS datasets ON datasets.id = results.dataset_id
WHERE results.name IS NOT NULL
ORDER BY type ASC, name ASC

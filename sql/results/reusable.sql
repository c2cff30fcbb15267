-- Reads the catalogue's $results. One row is a result that holds every pattern of its $kind that satisfies
-- its signature. Only complete results of closed sets or of all itemsets, with no top-k, have a signature.
SELECT id, name, row_count, details ->> 'signature' AS signature
FROM $results
WHERE dataset_id = $dataset AND name IS NOT NULL AND complete
    AND (details ->> 'kind') = $kind AND (details ->> 'signature') IS NOT NULL

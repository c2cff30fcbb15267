-- How many rows all_pairs.sql gives for a dataset, without making them.
SELECT coalesce(sum(stored * (1 + coalesce(implied, 0))), 0)::BIGINT
FROM (SELECT attribute_id, count(*) AS stored FROM ${dataset}_unimplied GROUP BY attribute_id)
LEFT JOIN (SELECT attribute_id, count(*) AS implied FROM ${dataset}_implied GROUP BY attribute_id) USING (attribute_id)

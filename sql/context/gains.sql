-- For each object, the sum of the positive values of its pairs.
SELECT object_id AS id, sum(greatest(value, 0))::BIGINT AS total FROM $incidence GROUP BY id

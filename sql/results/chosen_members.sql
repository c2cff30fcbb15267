-- The set of ids in the column $ids of the one pattern in $coded.
SELECT unnest(coalesce(any_value($ids), error('The result has no pattern with that pattern_id.'))) AS id
FROM $coded

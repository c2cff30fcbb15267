-- The set of item ids of the one pattern in $coded.
SELECT unnest(coalesce(any_value(item_ids), error('The result has no pattern with that pattern_id.'))) AS id
FROM $coded

-- The patterns $coded with their names decoded. $extras lists further columns, each after a comma.
-- $total is the number of objects that a pattern was mined among.
SELECT
    pattern_id,
    list_transform(item_ids, lambda a: attribute_names[a + 1]) AS items,
    size::BIGINT AS size,
    support::BIGINT AS support,
    support::DOUBLE / nullif($total, 0) AS frequency,
    list_transform(object_ids, lambda o: object_names[o + 1]) AS objects
    $extras
FROM $coded

-- Patterns as lists of ids, for a dataset with many objects. The extent is found among the objects of
-- the pattern's rarest item.
CREATE $temp VIEW $view AS
SELECT
    patterns.*,
    CASE WHEN patterns.size = 0 THEN range($objects)::INTEGER[] ELSE list_filter(
        lookup.extents[1 + list_reduce(
            patterns.item_ids, lambda a, b: CASE WHEN supports[b + 1] < supports[a + 1] THEN b ELSE a END
        )],
        lambda o: list_has_all(intents[o + 1], item_ids)
    ) END AS object_ids,
    lookup.*
FROM ${result}_patterns AS patterns, $lookup AS lookup

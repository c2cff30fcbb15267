-- The patterns $rows as lists of ids, for a dataset with many objects; $rows also has the lookup's lists.
-- The extent is found among the objects of the pattern's rarest item. The lookup holds an extent as the text
-- [1,5,9] and an intent as <1><5><9>, so one LIKE tells whether an object has all of the ascending ids.
SELECT
    *,
    CASE WHEN size = 0 THEN range(support)::INTEGER[] ELSE list_filter(
        extents[rarest_id + 1]::INTEGER[], lambda o: size = 1 OR intents[o + 1] LIKE items_like
    ) END AS object_ids
FROM (SELECT *, $items_like AS items_like FROM ($rows))

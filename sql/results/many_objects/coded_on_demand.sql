-- As coded.sql, with the lists of on_demand.sql. $among is a list of further sets that the extent lies within.
-- With k sets sorted together, an object that is in all of them comes k times running.
SELECT
    *,
    CASE WHEN len(sets) = 0 THEN range(support)::INTEGER[] ELSE list_filter(
        mentions, lambda o, place: mentions[place + len(sets) - 1] = o
    ) END AS object_ids
FROM (
    SELECT *, list_sort(flatten(sets), 'ASC') AS mentions
    FROM (
        SELECT *, $among || list_transform(item_ids, lambda a: holders[ends[a + 1] + 1 : ends[a + 2]]) AS sets
        FROM ($rows)
    )
)

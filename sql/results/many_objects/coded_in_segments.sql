-- As coded.sql, for patterns whose extent is found among the objects of their segment, $members.
SELECT *, list_filter(members, lambda o: size = 0 OR intents[o + 1] LIKE items_like) AS object_ids
FROM (SELECT *, $items_like AS items_like, $members AS members FROM ($rows))

-- One value: the names of the set $ids, as a list in source order.
SELECT coalesce(list(known.$source ORDER BY known.${source}_id ASC), [])
FROM ($ids) AS members JOIN ${dataset}_${source}s AS known ON known.${source}_id = members.id

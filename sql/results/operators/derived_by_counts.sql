-- f or g of the set $ids, by relational division. The empty set gives all $others.
-- The outer join leaves one row with no member exactly when the set is empty.
SELECT unnest(CASE WHEN members = 0 THEN range($others) ELSE [met_id] END) AS id
FROM (
    SELECT given.members, incidence.${target}_id AS met_id, count(incidence.${target}_id) AS meetings
    FROM (
        SELECT count(id) AS members, unnest(coalesce(list(id), [-1])) AS id FROM ($ids)
    ) AS given
    LEFT JOIN ${dataset}_incidence AS incidence ON incidence.${source}_id = given.id
    GROUP BY given.members, incidence.${target}_id
)
WHERE meetings = members

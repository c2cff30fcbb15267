-- g(E). Reads the names E, the objects and the relation. One row for each object that has all of E.
$self AS (
  SELECT member.name
  FROM $objects AS member
  LEFT JOIN (SELECT object FROM $relation WHERE attribute IN (SELECT name FROM $items)) AS pair
    ON pair.object = member.name
  GROUP BY member.name
  HAVING count(pair.object) = (SELECT count(*) FROM $items)
)

-- Every answer has the items E, so only g(E) matters. One row for each object that is in every such g(E).
$self AS (
  SELECT * FROM $objects WHERE $tests
)

-- One row for each member of the searched side, numbered from 1. The rarest come first, which keeps the search small.
$self AS (
  SELECT CAST(row_number() OVER (ORDER BY coalesce(degree, 0) ASC, name ASC) AS INTEGER) AS number, member.*
  FROM $members AS member
  LEFT JOIN (SELECT $noun AS name, count(*) AS degree FROM $relation GROUP BY $noun) AS degrees USING (name)
)

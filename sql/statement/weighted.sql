-- One row for each member of a side, with its weight in each sum that the constraint takes.
$self AS (
  SELECT member.name,
    $weights
  FROM $members AS member$joins
)

-- One row: the numbers that the constraint needs and no pattern changes.
$self AS (
  SELECT $columns
)

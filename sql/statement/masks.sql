-- Reads the elements. One row: the empty set and each set that the constraint counts in, with a bit for each element.
$self AS (
  SELECT $columns
  FROM $elements
)

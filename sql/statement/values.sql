-- Reads a column's decimals (name, digits, places). One row for each member with a number, as a whole number.
$self AS (
  SELECT name, CAST(digits || repeat('0', CAST(scale.places - number.places AS INTEGER)) AS $whole) AS value, unit
  FROM $decimals AS number CROSS JOIN $scale AS scale
)

-- Reads a predicate's values (name, value). One row for each member that matches. NULL is no match.
$self AS (
  SELECT name FROM $described
  WHERE CASE WHEN value NOT IN ('true', 'false') THEN $not_boolean ELSE value END = 'true'
)

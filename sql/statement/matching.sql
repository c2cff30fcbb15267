-- Reads a predicate's values (name, value). One row for each member that matches. NULL is no match.
-- The numbers 0 and 1 are truth values too.
$self AS (
  SELECT name FROM $described
  WHERE CASE WHEN value ~ '^(true|1([.]0*)?)$$' THEN 'yes'
    WHEN value !~ '^(false|-?0([.]0*)?)$$' THEN $not_boolean END = 'yes'
)

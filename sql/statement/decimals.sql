-- Reads a column as text (name, value). One row for each member with a number, which is digits / 10^places.
-- The text of a float is its shortest decimal, and NaN counts as NULL.
$self AS (
  SELECT name, split_part(mantissa, '.', 1) || rtrim(split_part(mantissa, '.', 2), '0') AS digits,
    length(rtrim(split_part(mantissa, '.', 2), '0')) - CAST(coalesce(nullif(exponent, ''), '0') AS INTEGER) AS places
  FROM (
    SELECT name, split_part(number, 'e', 1) AS mantissa, split_part(number, 'e', 2) AS exponent
    FROM (
      SELECT name, CASE WHEN value ~ '^-?[0-9]+([.][0-9]+)?(e[-+]?[0-9]+)?$$' THEN value
        WHEN value = 'true' THEN '1' WHEN value = 'false' THEN '0' ELSE $not_a_number END AS number
      FROM $described
      WHERE lower(value) NOT IN ('nan', '-nan')
    ) AS checked
  ) AS split
)

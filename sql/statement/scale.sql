-- Reads the decimal places of every value in use. One row: the most places, and the whole number that stands for 1.
-- Each value is kept as a whole number of that scale, so that sums are exact.
$self AS (
  SELECT places, CAST(CASE WHEN places < $most_digits THEN '1' || repeat('0', places)
    ELSE $too_fine END AS $whole) AS unit
  FROM (SELECT greatest(CAST(max(places) AS INTEGER), 0) AS places FROM ($places) AS every) AS finest
)

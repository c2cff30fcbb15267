-- One row for each name in a column.
$self AS (
  SELECT DISTINCT CAST(source.$column AS VARCHAR) COLLATE "C" AS name
  FROM $table AS source
  WHERE source.$column IS NOT NULL
)

-- Reads the user's long table. One row: the object has the attribute; or with a NULL attribute, the object exists.
-- Names are text, and "C" compares them byte by byte, whatever the caller's collation.
$self AS (
  SELECT DISTINCT nullif(CAST(source.$item AS VARCHAR) COLLATE "C", '') AS attribute,
    CAST(source.$id AS VARCHAR) COLLATE "C" AS object
  FROM $table AS source
  WHERE source.$id IS NOT NULL
)

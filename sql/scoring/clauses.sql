-- One row: the object of $table meets the conditions of the pattern. $selects has a WHERE clause for each pattern.
WITH duckmine_rows AS (
    SELECT source.$id AS duckmine_object $typed FROM $table AS source WHERE source.$id IS NOT NULL
)
SELECT DISTINCT pattern_id, object FROM ($selects) AS duckmine_matches

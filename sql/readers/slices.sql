-- Runs of consecutive objects that have about $size rows together, and the part of the source in which those lie.
WITH blocks AS (
    SELECT
        min(object_id) AS first_id, max(object_id) AS last_id, min(first_row) AS first_row, max(last_row) AS last_row,
        sum(row_count) AS row_count
    FROM $objects
    GROUP BY object_id // $block
),
placed AS (SELECT *, (sum(row_count) OVER (ORDER BY first_id ASC) - 1) // $size AS slice FROM blocks)
SELECT min(first_id), max(last_id), min(first_row), max(last_row) FROM placed GROUP BY slice ORDER BY slice ASC

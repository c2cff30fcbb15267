-- How many values are no finite number, and the first such row; then how many there are, and how large.
SELECT
    count(*) FILTER (is_wrong), min(source_row) FILTER (is_wrong), count(*),
    coalesce(sum(abs(number)) FILTER (NOT is_wrong), 0), coalesce(max(abs(number)), 0)
FROM (SELECT source_row, $number AS number, NOT coalesce(isfinite(number), false) AS is_wrong FROM $rows)

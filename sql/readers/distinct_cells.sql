-- Each combination of some cells once, in order of first appearance, with where and how often it occurs.
-- $rows is as `single_rows.sql` gives it, or an earlier table of this kind with further cells.
SELECT $cells, min(first_row) AS first_row, max(last_row) AS last_row, sum(row_count)::BIGINT AS row_count
FROM $rows
GROUP BY $cells
ORDER BY min(first_row) ASC

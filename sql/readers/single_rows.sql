-- Each row of a source as a group of one.
SELECT *, source_row AS first_row, source_row AS last_row, 1 AS row_count FROM $rows

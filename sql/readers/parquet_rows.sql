-- Some columns of Parquet files, with the number of each row among all of them. $files has a row for each of $paths,
-- with the rows that come before it and its partition keys.
SELECT files.rows_before + source.file_row_number AS source_row, $cells
FROM read_parquet([$paths], hive_partitioning = false) AS source
JOIN $files AS files ON files.file = source.file_index::BIGINT

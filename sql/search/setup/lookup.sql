-- Reads elements (element, ...), numbered from 1. One row: the whole table as a list.
-- A round picks rows from it with list_select. That is several times faster than a join, which DuckDB may also
-- build on the wrong side, as it cannot foresee how many rows an unnest gives.
CREATE TEMP TABLE element_lookup AS SELECT list(elements ORDER BY element ASC) AS all_elements FROM elements;

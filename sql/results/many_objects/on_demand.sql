-- One row, in place of the lookup of a dataset that is too large for one. `holders` is every extent, one after another,
-- and the table $ends says where each ends. Each list is one aggregate straight over a table, so DuckDB skips those
-- that a query does not use.
SELECT
    (SELECT list(attribute ORDER BY attribute_id ASC) FROM ${dataset}_attributes) AS attribute_names,
    (SELECT list(object ORDER BY object_id ASC) FROM ${dataset}_objects) AS object_names,
    (SELECT list(object_id ORDER BY attribute_id ASC) FROM ${dataset}_incidence) AS holders,
    (SELECT [0] || list(extent_end ORDER BY attribute_id ASC) FROM $ends) AS ends

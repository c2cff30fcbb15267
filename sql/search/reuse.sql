-- The rows of the stored ${result}_patterns that pass a constraint, through the tallies that it needs.
-- `g` holds its constant masks over the objects, such as each g(E).
SELECT $columns
FROM (SELECT patterns.* $tallies FROM ${result}_patterns AS patterns $with_masks)
WHERE $passes AND $page

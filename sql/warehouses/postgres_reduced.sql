-- PostgreSQL. The rows of a long table that a question needs, in the table's order:
--   each distinct pair of a kept object and an item that is frequent in the object's segment;
--   the first row of each kept object, with no item if that is rare, so that the object still counts;
--   the first row of each item that must be an attribute. If the item is rare, one row leaves it so.
-- $described lists the columns of the id and the labels.
WITH pairs AS (
    SELECT $described, item, min(place) AS place, ($keep_objects) IS TRUE AS kept, coalesce($segment, '') AS segment
    FROM (SELECT row_number() OVER () AS place, $columns FROM $source WHERE $keep_rows) AS lines
    GROUP BY $described, item
),
objects AS (
    -- An object whose labels differ comes once for each, so that the reader can refuse it.
    SELECT $described, min(place) AS place, kept, segment, $any_kept AS any_kept
    FROM pairs
    GROUP BY $described, kept, segment
),
frequent AS (
    SELECT segment, item
    FROM (SELECT segment, item, count(*) AS support FROM pairs WHERE kept GROUP BY segment, item) AS supports
    JOIN (SELECT segment, count(*) AS total FROM objects WHERE kept GROUP BY segment) AS totals USING (segment)
    WHERE $is_frequent AND $keep_attributes
),
attributes AS (
    SELECT min(place) AS place
    FROM pairs LEFT JOIN (SELECT DISTINCT item, true AS is_frequent FROM frequent) AS found USING (item)
    WHERE item IS NOT NULL
    GROUP BY item, is_frequent
    HAVING is_frequent OR $is_named
)
SELECT DISTINCT ON (place) $described, item
FROM (
    SELECT place, $described, item FROM pairs JOIN frequent USING (segment, item) WHERE kept
    UNION ALL
    SELECT place, $described, item FROM pairs JOIN attributes USING (place)
    UNION ALL
    SELECT place, $described, NULL FROM objects WHERE any_kept
) AS needed
ORDER BY place, item NULLS LAST

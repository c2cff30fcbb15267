-- One row: the object of $table has enough items of the pattern: all, unless it is a module. Written for sqlglot to
-- translate, so it keeps to what every dialect has.
-- $held ends in duckmine_held(object, item), with no row twice.
-- A pattern lists its items as codes of one width, since a row for each item would make the text too long to parse.
WITH $held,
duckmine_patterns AS (
    SELECT pattern_id, size, needed, items FROM $patterns
), duckmine_pattern_items AS (
    SELECT DISTINCT pattern_id, needed, SUBSTRING(items, place * $step + 1, $width) AS item
    FROM duckmine_patterns JOIN $places ON place < size
)
SELECT wanted.pattern_id, held.object
FROM duckmine_held AS held JOIN duckmine_pattern_items AS wanted ON wanted.item = held.item
GROUP BY wanted.pattern_id, wanted.needed, held.object
HAVING COUNT(*) >= wanted.needed
UNION ALL
SELECT DISTINCT patterns.pattern_id, source.$id AS object
FROM $table AS source CROSS JOIN duckmine_patterns AS patterns
WHERE patterns.size = 0 AND source.$id IS NOT NULL

-- The items of each object, from a table with a row for each object. $cell picks the column numbered column_id.
-- A cell gives an item by its text, or by a number within a range, of which a NULL end is open.
duckmine_cells AS (
    SELECT source.$id AS object, mined.column_id, mined.is_number, $cell AS cell
    FROM $table AS source CROSS JOIN $columns
    WHERE source.$id IS NOT NULL
), duckmine_numbers AS (
    SELECT object, column_id, CASE WHEN is_number = 1 THEN $amount END AS amount
    FROM duckmine_cells
    WHERE is_number = 1
), duckmine_ranges AS (
    SELECT column_id, item, CAST(low AS DOUBLE) AS low, takes_low, CAST(high AS DOUBLE) AS high, takes_high
    FROM $ranges
), duckmine_held AS (
    SELECT cells.object, spellings.item
    FROM duckmine_cells AS cells JOIN $spellings
        ON spellings.column_id = cells.column_id AND $is_spelt
    UNION
    SELECT numbers.object, ranges.item
    FROM duckmine_numbers AS numbers JOIN duckmine_ranges AS ranges ON ranges.column_id = numbers.column_id
    WHERE amount IS NOT NULL
        AND (low IS NULL OR amount > low OR (takes_low = 1 AND amount = low))
        AND (high IS NULL OR amount < high OR (takes_high = 1 AND amount = high))
    $opposites
)

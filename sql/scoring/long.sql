-- The items of each object, from a table with a row for each object and item.
duckmine_held AS (
    SELECT DISTINCT source.$id AS object, spellings.item
    FROM $table AS source JOIN $spellings ON $is_spelt
    WHERE source.$id IS NOT NULL
)

-- More of duckmine_held: a cell gives an opposite unless it is spelt as the negated value, or as a missing one.
UNION
SELECT cells.object, opposites.item
FROM duckmine_cells AS cells
JOIN $opposites ON opposites.column_id = cells.column_id
LEFT JOIN $spellings ON spellings.opposite_id = opposites.opposite_id AND $is_spelt
WHERE cells.cell IS NOT NULL AND spellings.opposite_id IS NULL

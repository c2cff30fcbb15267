-- One row for each cell of an item column that names an attribute, in one part of the source.
SELECT items.attribute_id, $id_cells $value
FROM $rows AS rows JOIN $items AS items USING ($cell)
WHERE source_row BETWEEN $first_row AND $last_row

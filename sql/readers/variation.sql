-- How many objects have more than one value in a cell, and the first row and object that show it.
WITH firsts AS (SELECT object_id, arg_min(hash($cell), first_row) AS first_value FROM $described GROUP BY object_id)
SELECT count(DISTINCT object_id), min(first_row), arg_min(object_id, first_row)
FROM $described JOIN firsts USING (object_id)
WHERE hash($cell) <> first_value

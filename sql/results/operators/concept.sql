-- One row: a concept with the columns of a pattern, from the queries for its two lists.
SELECT
    __items AS items,
    len(__items) AS size,
    len(__objects) AS support,
    len(__objects)::DOUBLE / nullif($others, 0) AS frequency,
    __objects AS objects
FROM ($items) AS __intent(__items), ($objects) AS __extent(__objects)

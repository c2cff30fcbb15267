-- f. Reads a search of the objects, whose transactions are the attributes that a set's objects share.
-- One row for each item of each answer. The stand-in has no name, and gives an answer with no items its one row.
$self AS (
  SELECT answer.id, answer.size, answer.support, attribute.name
  FROM (
    SELECT id, size, support, unnest(transactions) AS number
    FROM (SELECT row_number() OVER () AS id, * FROM $search WHERE satisfies) AS numbered
  ) AS answer
  JOIN $transactions AS attribute ON attribute.number = answer.number
)

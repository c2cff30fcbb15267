-- f. Reads a search of the objects, whose transactions are the attributes that a set's objects share.
-- One row for each item of each answer. The stand-in has no name, and gives an answer with no items its one row.
$self AS (
  SELECT closure, answer.size, answer.support, attribute.name
  FROM (SELECT closure, size, support, unnest(transactions) AS number FROM $search WHERE satisfies) AS answer
  JOIN $transactions AS attribute ON attribute.number = answer.number
)

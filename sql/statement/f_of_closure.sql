-- f. Reads a search of the attributes, where the closure is f of the set's objects already.
-- One row for each item of each answer, and one with no name. Any one of its transactions lists all of those.
$self AS (
  SELECT id, size, support, attribute.name
  FROM (
    SELECT answer.id, answer.closure, answer.size, answer.support, unnest(member.elements) AS number
    FROM (SELECT row_number() OVER () AS id, * FROM $search WHERE satisfies) AS answer
    JOIN $transactions AS member ON member.number = answer.transactions[1]
  ) AS listed
  LEFT JOIN (SELECT number, name FROM $elements) AS attribute ON attribute.number = listed.number
  WHERE get_bit(closure, listed.number) = 1
)

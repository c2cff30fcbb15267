-- One row for each member of the other side, with its elements as a bit mask and as a falling list.
-- Each also has the element 0, so that the root of the search is a child like any other.
-- One more row, with no name or weight, has every element. It stands for the empty set of transactions.
$self AS (
  SELECT row_number() OVER (ORDER BY name ASC NULLS LAST) AS number, *
  FROM (
    SELECT name, bit_or(set_bit(masks.nothing, element, 1)) AS mask, array_agg(element ORDER BY element DESC) AS elements
    FROM (
      SELECT member.name, element.number AS element
      FROM $relation AS pair
      JOIN $members AS member ON member.name = pair.$noun
      JOIN $elements AS element ON element.name = pair.$element_noun
      UNION ALL SELECT name, 0 FROM $members
      UNION ALL SELECT NULL, number FROM $elements
      UNION ALL SELECT NULL, 0
    ) AS pairs CROSS JOIN $masks AS masks
    GROUP BY name
  ) AS packed LEFT JOIN $members USING (name)
)

-- The same bundles with no Python. What follows is the output of this command, which the tests run again:
-- duckmine compile baskets --id order_id --item product --where "size >= 2" --min-support 20%
WITH RECURSIVE relation AS (
  SELECT DISTINCT nullif(CAST(source."product" AS VARCHAR) COLLATE "C", '') AS attribute,
    CAST(source."order_id" AS VARCHAR) COLLATE "C" AS object
  FROM {{ ref('baskets') }} AS source
  WHERE source."order_id" IS NOT NULL
),
all_attributes AS (
  SELECT DISTINCT CAST(source.attribute AS VARCHAR) COLLATE "C" AS name
  FROM relation AS source
  WHERE source.attribute IS NOT NULL
),
all_objects AS (
  SELECT DISTINCT CAST(source.object AS VARCHAR) COLLATE "C" AS name
  FROM relation AS source
  WHERE source.object IS NOT NULL
),
attributes AS (
  SELECT member.name,
    1 AS size
  FROM all_attributes AS member
),
objects AS (
  SELECT member.name,
    1 AS support
  FROM all_objects AS member
),
constants AS (
  SELECT CAST((SELECT coalesce(sum(support), 0) FROM objects) AS HUGEINT) AS total_support,
    CAST(1 AS HUGEINT) AS unit
),
kept_objects AS (
  SELECT * FROM objects WHERE name IN (
    SELECT name
    FROM (
      SELECT member.name,
        CAST(coalesce(sum(other.size), 0) AS HUGEINT) AS size
      FROM objects AS member
      LEFT JOIN relation AS pair ON pair.object = member.name
      LEFT JOIN attributes AS other ON other.name = pair.attribute
      GROUP BY member.name
    ) AS reach CROSS JOIN constants
    WHERE size >= 2
  )
),
kept_attributes AS (
  SELECT * FROM attributes WHERE name IN (
    SELECT name
    FROM (
      SELECT member.name,
        CAST(coalesce(sum(other.support), 0) AS HUGEINT) AS support
      FROM attributes AS member
      LEFT JOIN relation AS pair ON pair.attribute = member.name
      LEFT JOIN kept_objects AS other ON other.name = pair.object
      GROUP BY member.name
    ) AS reach CROSS JOIN constants
    WHERE (support * 5) >= total_support
  )
),
elements AS (
  SELECT CAST(row_number() OVER (ORDER BY coalesce(degree, 0) ASC, name ASC) AS INTEGER) AS number, member.*
  FROM kept_attributes AS member
  LEFT JOIN (SELECT attribute AS name, count(*) AS degree FROM relation GROUP BY attribute) AS degrees USING (name)
),
masks AS (
  SELECT CAST('0' || coalesce(string_agg(CAST(0 AS VARCHAR), '' ORDER BY number ASC), '') AS BIT) AS nothing,
    CAST('0' || coalesce(string_agg(CAST(size AS VARCHAR), '' ORDER BY number ASC), '') AS BIT) AS size
  FROM elements
),
transactions AS (
  SELECT row_number() OVER (ORDER BY name ASC NULLS LAST) AS number, *
  FROM (
    SELECT name, bit_or(set_bit(masks.nothing, element, 1)) AS mask, array_agg(element ORDER BY element DESC) AS elements
    FROM (
      SELECT member.name, element.number AS element
      FROM relation AS pair
      JOIN kept_objects AS member ON member.name = pair.object
      JOIN elements AS element ON element.name = pair.attribute
      UNION ALL SELECT name, 0 FROM kept_objects
      UNION ALL SELECT NULL, number FROM elements
      UNION ALL SELECT NULL, 0
    ) AS pairs CROSS JOIN masks AS masks
    GROUP BY name
  ) AS packed LEFT JOIN kept_objects USING (name)
),
search(closure, last_added, transactions, size, support, satisfies) AS (
  SELECT (SELECT nothing FROM masks), -1, array_agg(number), CAST(0 AS BIGINT), CAST(0 AS BIGINT), false
  FROM transactions
  WHERE name IS NOT NULL OR (SELECT count(*) FROM transactions WHERE bit_count(~mask) = 0) = 1
  GROUP BY name IS NULL
  UNION ALL
  SELECT CAST(closure AS BIT), added, transactions, CAST(size AS BIGINT), CAST(support AS BIGINT),
    (size >= 2
      AND (support * 5) >= total_support)
  FROM (
    SELECT child.*,
      CAST(bit_count(closure & masks.size) AS HUGEINT) AS size,
      CAST(bit_count(candidates & masks.size) AS HUGEINT) AS more_size
    FROM (
      SELECT *, ((reach & ~closure) << added) >> added AS candidates
      FROM (
        SELECT parent_id, added, bit_and(other.parent) AS parent, bit_and(mask) AS closure, bit_or(mask) AS reach,
          array_agg(number) AS transactions,
          CAST(coalesce(sum(other.support), 0) AS HUGEINT) AS support
        FROM (
          SELECT *, unnest(later) AS added, generate_subscripts(later, 1) AS remaining
          FROM (
            SELECT parent.id AS parent_id, parent.closure AS parent, parent.last_added, parent.held, member.*,
              elements[1 : coalesce(array_position(elements, last_added) - 1, array_length(elements, 1))] AS later
            FROM (
              SELECT id, closure, last_added, size AS held, unnest(transactions) AS number
              FROM (SELECT row_number() OVER () AS id, * FROM search) AS numbered
            ) AS parent
            JOIN transactions AS member ON member.number = parent.number
          ) AS handed
        ) AS other CROSS JOIN constants
        WHERE (last_added >= 0 OR added = 0) AND get_bit(other.parent, added) = 0
          AND CAST(held + remaining AS HUGEINT) >= 2
        GROUP BY parent_id, added
      ) AS closed
      WHERE bit_position(CAST('1' AS BIT), (closure & ~parent)) = added + 1
    ) AS child CROSS JOIN masks AS masks
  ) AS node CROSS JOIN constants
  WHERE ((size + more_size) >= 2
    AND (support * 5) >= total_support)
),
f AS (
  SELECT id, size, support, attribute.name
  FROM (
    SELECT answer.id, answer.closure, answer.size, answer.support, unnest(member.elements) AS number
    FROM (SELECT row_number() OVER () AS id, * FROM search WHERE satisfies) AS answer
    JOIN transactions AS member ON member.number = answer.transactions[1]
  ) AS listed
  LEFT JOIN (SELECT number, name FROM elements) AS attribute ON attribute.number = listed.number
  WHERE get_bit(closure, listed.number) = 1
)
SELECT list_sort(list(name), 'ASC', 'NULLS LAST')[1 : size] AS items, size, support
FROM f
GROUP BY id, size, support

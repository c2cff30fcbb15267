-- Reads the members of a side (name), joined to the user's table on them. One row a member, with the value of the
-- user's expression as text. The expression knows the member's row as $side, and its name as $noun.
$self AS (
  SELECT name, CASE WHEN count(DISTINCT value) + max(CAST(value IS NULL AS INTEGER)) = 1 THEN min(value)
    ELSE $ambiguous END AS value
  FROM (
    SELECT $side."duckmine key", CAST(($expression) AS VARCHAR) COLLATE "C"
    FROM (SELECT member.name AS "duckmine key", member.name AS $noun$joined) AS $side
  ) AS described(name, value)
  GROUP BY name
)

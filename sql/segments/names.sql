-- One row a segment, in the order of the values of $column. $name is a value's text as bytes, so that no collation
-- takes two for one.
SELECT decode(name) AS segment
FROM (SELECT $name AS name, $column AS value FROM $objects)
WHERE name IS NOT NULL
GROUP BY name
ORDER BY min(value) ASC, name ASC

-- The pairs of $pairs, and those that they imply. Each of the latter has the value, if any, of the pair that gives it.
FROM $pairs
UNION ALL
SELECT pairs.* REPLACE (implied.implied_id AS attribute_id)
FROM $pairs AS pairs JOIN $implied AS implied ON implied.attribute_id = pairs.attribute_id

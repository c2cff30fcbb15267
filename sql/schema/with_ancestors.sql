-- The pairs of $pairs, and those that they imply, each once. $value adds up the values of an ancestor's descendants.
-- $union is UNION ALL, unless an attribute that is no ancestor can be both in $pairs and implied.
FROM $pairs
$union
SELECT implied.implied_id, pairs.object_id $value
FROM $pairs AS pairs JOIN $implied AS implied ON implied.attribute_id = pairs.attribute_id
GROUP BY implied.implied_id, pairs.object_id

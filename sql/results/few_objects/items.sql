-- One row: the pattern, whose items are not stored, holds the attribute. As a join, a filter on either side
-- is applied first.
SELECT patterns.pattern_id, given.attribute
FROM ${result}_patterns AS patterns
JOIN (SELECT unnest(attribute_names) AS attribute, $masks FROM ${lookup}_lookup) AS given ON $holds
WHERE patterns.item_ids IS NULL

-- One row: the pattern holds the attribute.
CREATE $temp VIEW $self AS
SELECT held.pattern_id, attributes.attribute
FROM (SELECT pattern_id, unnest(item_ids) AS attribute_id FROM ${result}_coded) AS held
JOIN ${dataset}_attributes AS attributes USING (attribute_id)

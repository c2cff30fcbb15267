-- One row: the pattern holds the attribute. $unstored_items adds those that only an extent stands for.
CREATE $temp VIEW $self AS
SELECT held.pattern_id, attributes.attribute
FROM (SELECT pattern_id, unnest(item_ids) AS attribute_id FROM ${result}_patterns) AS held
JOIN ${dataset}_attributes AS attributes ON attributes.attribute_id = held.attribute_id
$unstored_items;
COMMENT ON VIEW $self IS 'One row for each item of each pattern.';
COMMENT ON COLUMN $self.pattern_id IS 'The pattern.';
COMMENT ON COLUMN $self.attribute IS 'An attribute that it holds.';

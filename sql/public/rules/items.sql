-- One row: the rule has the attribute on that side.
CREATE $temp VIEW $self AS
SELECT held.rule_id, held.side, attributes.attribute
FROM (
    SELECT rule_id, 'body' AS side, unnest(body_ids) AS attribute_id FROM ${result}_rules
    UNION ALL
    SELECT rule_id, 'head', unnest(head_ids) FROM ${result}_rules
) AS held
JOIN ${dataset}_attributes AS attributes USING (attribute_id);
COMMENT ON VIEW $self IS 'One row for each item of each rule, for joins.';
COMMENT ON COLUMN $self.rule_id IS 'The number of the rule.';
COMMENT ON COLUMN $self.side IS 'body or head.';
COMMENT ON COLUMN $self.attribute IS 'The name of the item.';

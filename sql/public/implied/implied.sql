-- One row: whoever has the attribute has the implied one too, by construction.
CREATE $temp VIEW $self AS
SELECT stronger.attribute, weaker.attribute AS implied
FROM ${dataset}_implied AS links
JOIN ${dataset}_attributes AS stronger ON stronger.attribute_id = links.attribute_id
JOIN ${dataset}_attributes AS weaker ON weaker.attribute_id = links.implied_id;
COMMENT ON VIEW $self IS 'One row for each attribute that another entails: an ancestor, a looser bound or an opposite.';
COMMENT ON COLUMN $self.attribute IS 'The name of an attribute.';
COMMENT ON COLUMN $self.implied IS 'The name of an attribute that each of its objects has too.';

-- One row an attribute, with the user's columns, in source order.
CREATE $temp VIEW $self AS
SELECT * EXCLUDE (attribute_id) FROM ${dataset}_attributes;
COMMENT ON VIEW $self IS 'One row for each attribute, in source order, with the columns that describe it.';
COMMENT ON COLUMN $self.attribute IS 'The name of the attribute. In a pattern it is called an item.';

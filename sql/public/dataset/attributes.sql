-- One row an attribute, with the user's columns, in source order.
CREATE $temp VIEW $self AS
SELECT * EXCLUDE (attribute_id) FROM ${dataset}_attributes

-- One row an object, with the user's columns, in source order.
CREATE $temp VIEW $self AS
SELECT * EXCLUDE (object_id) FROM ${dataset}_objects;
COMMENT ON VIEW $self IS 'One row for each object, in source order, with the columns that describe it.';
COMMENT ON COLUMN $self.object IS 'The name of the object.';

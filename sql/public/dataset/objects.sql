-- One row an object, with the user's columns, in source order.
CREATE $temp VIEW $self AS
SELECT * EXCLUDE (object_id) FROM ${dataset}_objects

-- One row: the pattern covers the object.
CREATE $temp VIEW $self AS
$covered_objects;
COMMENT ON VIEW $self IS 'One row for each object of each pattern.';
COMMENT ON COLUMN $self.pattern_id IS 'The pattern.';
COMMENT ON COLUMN $self.object IS 'An object of it.';

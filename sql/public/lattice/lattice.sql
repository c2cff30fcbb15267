-- One row: the child holds more items than the parent, and no pattern of the result lies between them.
CREATE $temp VIEW $self AS
SELECT parent_id, child_id FROM ${result}_lattice;
COMMENT ON VIEW $self IS 'The covering relation: one row for each pattern and each pattern directly below it.';
COMMENT ON COLUMN $self.parent_id IS 'The pattern_id of the more general pattern.';
COMMENT ON COLUMN $self.child_id IS 'The pattern_id of the pattern with more items.';

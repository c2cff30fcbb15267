-- One row a pattern.
CREATE $temp VIEW $self AS
$patterns;
COMMENT ON VIEW $self IS 'One row for each pattern that duckmine found.';
COMMENT ON COLUMN $self.pattern_id IS 'The number of the pattern in this result, from 1. It may differ in another run.';
COMMENT ON COLUMN $self.items IS 'The attributes in the pattern, in source order.';
COMMENT ON COLUMN $self.size IS 'The number of items.';
COMMENT ON COLUMN $self.support IS 'The number of objects that have every item.';
COMMENT ON COLUMN $self.frequency IS 'The support as a fraction of all objects.';
COMMENT ON COLUMN $self.objects IS 'The objects that have every item, in source order. Computed only when selected.';

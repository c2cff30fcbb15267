-- One row a pattern, with a key that depends on the names of its items alone.
CREATE $temp VIEW $self AS
SELECT pattern_id, $key AS pattern_key FROM ($patterns);
COMMENT ON VIEW $self IS 'A key for each pattern that is the same in every run.';
COMMENT ON COLUMN $self.pattern_id IS 'The pattern.';
COMMENT ON COLUMN $self.pattern_key IS 'The MD5 of its sorted item names, each written as <length in bytes>:<name>.';

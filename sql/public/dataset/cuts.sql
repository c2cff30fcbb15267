-- One row an attribute that comes from a column: the test that a cell must pass to give it.
CREATE $temp VIEW $self AS
FROM ${dataset}_cuts;
COMMENT ON VIEW $self IS 'One row for each attribute that comes from a column: the test that a cell must pass to give it.';
COMMENT ON COLUMN $self.attribute IS 'The name of the attribute.';
COMMENT ON COLUMN $self.source_column IS 'The column of the source.';
COMMENT ON COLUMN $self.rule IS 'The discretisation rule.';
COMMENT ON COLUMN $self.test IS 'true, equals, differs, lists, range or nonzero.';
COMMENT ON COLUMN $self.value IS 'For equals, differs and lists: the text of the cell.';
COMMENT ON COLUMN $self.low IS 'For range: the lower bound, or NULL for none.';
COMMENT ON COLUMN $self.low_inclusive IS 'Whether the lower bound itself passes.';
COMMENT ON COLUMN $self.high IS 'For range: the upper bound, or NULL for none.';
COMMENT ON COLUMN $self.high_inclusive IS 'Whether the upper bound itself passes.';

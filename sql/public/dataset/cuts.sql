-- One row an attribute that comes from a column: the test that a cell must pass to give it.
CREATE $temp VIEW $self AS
FROM ${dataset}_cuts

-- One row a pattern.
CREATE $temp VIEW $self AS
$patterns

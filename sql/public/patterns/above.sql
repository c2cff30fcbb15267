-- The more general patterns: those whose items are a proper subset of the given one.
CREATE $temp MACRO $self(given_id) AS TABLE
$above;
COMMENT ON MACRO TABLE $self IS 'The patterns whose items are a proper subset of those of the given pattern_id.';

-- The more specific patterns: those whose items are a proper superset of the given one.
CREATE $temp MACRO $self(given_id) AS TABLE
$below;
COMMENT ON MACRO TABLE $self IS 'The patterns whose items are a proper superset of those of the given pattern_id.';

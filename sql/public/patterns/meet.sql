-- One row: the concept of the objects that two patterns share.
CREATE $temp MACRO $self(first_id, second_id) AS TABLE
$meet;
COMMENT ON MACRO TABLE $self IS 'One row: the concept of the objects that two patterns share.';

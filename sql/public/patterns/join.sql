-- One row: the concept of the items that two patterns share.
CREATE $temp MACRO $self(first_id, second_id) AS TABLE
$join;
COMMENT ON MACRO TABLE $self IS 'One row: the concept of the items that two patterns share.';

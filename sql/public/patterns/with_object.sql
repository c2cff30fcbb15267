-- The patterns that cover the object.
CREATE $temp MACRO $self(object_name) AS TABLE
$with_object;
COMMENT ON MACRO TABLE $self IS 'The patterns that cover the object.';

-- The patterns that hold the attribute.
CREATE $temp MACRO $self(attribute_name) AS TABLE
$with_item;
COMMENT ON MACRO TABLE $self IS 'The patterns that hold the attribute.';

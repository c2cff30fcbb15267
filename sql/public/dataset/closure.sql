-- The attributes shared by the objects that have every listed item.
CREATE $temp MACRO $self(item_names) AS ($closure);
COMMENT ON MACRO $self IS 'The attributes shared by the objects that have every listed item.';

-- g: the objects that have every listed item.
CREATE $temp MACRO $self(item_names) AS ($extent);
COMMENT ON MACRO $self IS 'g: the objects that have every listed item.';

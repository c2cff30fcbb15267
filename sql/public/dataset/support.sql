-- The number of objects that have every listed item.
CREATE $temp MACRO $self(item_names) AS (SELECT count(*) FROM ($extent_ids));
COMMENT ON MACRO $self IS 'The number of objects that have every listed item.';

-- f: the attributes that every listed object has.
CREATE $temp MACRO $self(object_names) AS ($intent);
COMMENT ON MACRO $self IS 'f: the attributes that every listed object has.';

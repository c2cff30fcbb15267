-- One row: the most specific concept that covers the object. None for an unknown name.
CREATE $temp MACRO $self(object_name) AS TABLE
SELECT concept.* FROM ($object_id) AS __given(__id), ($object_concept) AS concept WHERE __id >= 0;
COMMENT ON MACRO TABLE $self IS 'One row: the most specific concept that covers the object.';

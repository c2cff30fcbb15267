-- One row: the most general concept that holds the attribute. None for an unknown name.
CREATE $temp MACRO $self(attribute_name) AS TABLE
SELECT concept.* FROM ($attribute_id) AS __given(__id), ($attribute_concept) AS concept WHERE __id >= 0;
COMMENT ON MACRO TABLE $self IS 'One row: the most general concept that holds the attribute.';

-- The sum of a column of the attribute table over f of the listed objects.
CREATE $temp MACRO $self(object_names, column_name) AS (
    SELECT coalesce(sum(struct_extract(__described, column_name)), 0)
    FROM ($intent_ids) AS intent
    JOIN ${dataset}_attributes AS __described ON __described.attribute_id = intent.id
);
COMMENT ON MACRO $self IS 'The sum of the named column of the attribute table over the attributes that the objects share.';

-- One row: the object has the attribute. The user's columns stay out of the join, whatever their names.
CREATE $temp VIEW $self AS
SELECT attributes.attribute, objects.object $value
FROM ${dataset}_incidence AS incidence
JOIN ${dataset}_attributes AS attributes ON attributes.attribute_id = incidence.attribute_id
JOIN ${dataset}_objects AS objects ON objects.object_id = incidence.object_id;
COMMENT ON VIEW $self IS 'One row for each attribute that an object has.';
COMMENT ON COLUMN $self.attribute IS 'The name of the attribute.';
COMMENT ON COLUMN $self.object IS 'The name of the object that has it.';

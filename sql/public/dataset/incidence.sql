-- One row: the object has the attribute.
CREATE $temp VIEW $self AS
SELECT attributes.attribute, objects.object
FROM ${dataset}_incidence AS incidence
JOIN ${dataset}_attributes AS attributes USING (attribute_id)
JOIN ${dataset}_objects AS objects USING (object_id)

-- One row: the pattern covers the object.
CREATE $temp VIEW $self AS
SELECT covered.pattern_id, objects.object
FROM (SELECT pattern_id, unnest(object_ids) AS object_id FROM ${result}_coded) AS covered
JOIN ${dataset}_objects AS objects USING (object_id)

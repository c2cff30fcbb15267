-- One row: the pattern covers the object.
SELECT patterns.pattern_id, given.object
FROM ${result}_patterns AS patterns
JOIN (SELECT object, object_id AS id FROM ${dataset}_objects) AS given ON $covers

-- One row: the pattern covers the object.
SELECT patterns.pattern_id, given.object
FROM ${result}_patterns AS patterns
JOIN ($objects_with_ids) AS given ON $covers

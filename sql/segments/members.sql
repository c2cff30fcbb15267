-- One row: the object is in the segment. $segments has (segment_id, segment).
SELECT segments.segment_id, named.object_id
FROM (SELECT object_id, $name AS name FROM $objects) AS named
JOIN $segments AS segments ON encode(segments.segment) = named.name

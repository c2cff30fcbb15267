-- In place of a meet or a join, for a result with segments.
SELECT pattern_id FROM ${result}_patterns
WHERE error('Each segment has concepts of its own. Mine one segment, with keep_objects in place of per.')

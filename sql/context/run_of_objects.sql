-- The pairs of the objects from $first up to $end, which are numbered anew from 0.
SELECT * REPLACE (object_id - $first AS object_id) FROM $incidence WHERE object_id >= $first AND object_id < $end

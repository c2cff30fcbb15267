-- The names at both ends of an object table, and those among $names: all that the notes on a load look at.
SELECT object FROM $objects
WHERE object_id < $ends OR object_id >= $count - $ends OR encode(object) IN ($names)
ORDER BY object_id ASC

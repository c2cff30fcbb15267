-- The names at both ends of an object table, and those among $names: all that the notes on a load look at.
-- None of those starts with a digit, which is quick to see.
SELECT object FROM $objects
WHERE object_id < $ends OR object_id >= $count - $ends OR ascii(object) NOT BETWEEN 48 AND 57 AND list_contains([$names], object)
ORDER BY object_id ASC

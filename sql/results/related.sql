-- The stored rows that pass $test against the one row of $given.
SELECT patterns.* FROM ($given) AS given JOIN ${result}_patterns AS patterns ON $test

-- The stored rows that pass $test against `given`: the row of $candidates whose $key is the macro's $argument.
SELECT patterns.*
FROM (SELECT ($argument)::$type AS wanted) AS argument
JOIN ($candidates) AS given ON given.$key = argument.wanted
JOIN ${result}_patterns AS patterns ON $test

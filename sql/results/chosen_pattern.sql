-- The stored row whose pattern_id is the macro's $argument.
SELECT chosen.*
FROM (SELECT ($argument)::BIGINT AS wanted) AS argument
JOIN ${result}_patterns AS chosen ON chosen.pattern_id = argument.wanted

-- Reads ${result}_patterns (pattern_id, size, support, item_ids, extent_0, ...), a stored result.
-- One row: $columns of a pattern that is on the $page and passes $predicate.
-- Each g(E) stands in that as constant words.
SELECT $columns FROM ${result}_patterns WHERE ($predicate) AND $page

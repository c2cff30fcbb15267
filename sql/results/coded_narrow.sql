-- Patterns as lists of ids, for a dataset with few objects. Each row stores its extent as words, and
-- a long itemset is not stored at all: it is f of that extent.
CREATE $temp VIEW $view AS
SELECT
    patterns.* EXCLUDE (item_ids),
    coalesce(
        patterns.item_ids,
        list_filter(range($attributes), lambda a: $covers_extent)::INTEGER[]
    ) AS item_ids,
    list_filter(range($objects), lambda o: (($word_of_object >> (o % 64)::UBIGINT) & 1) = 1)::INTEGER[] AS object_ids,
    lookup.*
FROM ${result}_patterns AS patterns, $lookup AS lookup

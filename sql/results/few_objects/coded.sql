-- The patterns $rows as lists of ids, for a dataset with few objects; $rows also has the lookup's lists.
-- Each row stores its extent as words.
SELECT
    * REPLACE ($item_ids AS item_ids),
    list_filter(range($objects), lambda o: (($word_of_o >> (o % 64)::UBIGINT) & 1) = 1)::INTEGER[] AS object_ids
FROM ($rows)

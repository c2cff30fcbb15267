-- Whether the $cells of $rows rise or fall throughout, which shows without hashing that no two rows have the same.
SELECT coalesce(bool_and(earlier < later) OR bool_and(earlier > later), true)
FROM (SELECT ($cells) AS later, lag(($cells)) OVER () AS earlier FROM $rows)

-- Reads masks (element_id, mask), of each element's transactions, and
-- element_values (element_id, barred, made_up, ...).
-- One row: the elements `ids`, which all have the same mask. A closed set has all of them or none, so they are merged
-- only if $closed. $tallies adds up their values, as in: , sum(size) AS size
SELECT min(element_id) AS element_id, list(element_id) AS ids, bool_or(barred) AS barred, made_up, mask $tallies
FROM masks JOIN element_values USING (element_id)
GROUP BY mask, made_up, CASE WHEN NOT $closed THEN element_id END

-- The order of the search. Reads pairs (element_id, transaction_id) and $unranked (element_id, barred, made_up, ...).
-- One row: an element and its number, from 1. The barred come first, then the made-up one, then the others by rising
-- degree, which keeps subtrees small and failed closures rare.
SELECT
    (row_number() OVER (ORDER BY barred DESC, made_up DESC, degree ASC, element_id ASC))::INTEGER AS element,
    unranked.* EXCLUDE (barred)
FROM $unranked AS unranked
JOIN (SELECT element_id, count(*) AS degree FROM pairs GROUP BY element_id) USING (element_id)

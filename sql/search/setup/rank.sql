-- The order of the search. Reads pairs (element_id, transaction_id) and $unranked (element_id, barred, made_up, ...).
-- One row: an element and its number. Barred elements are below 0, the made-up one is 0, and the others follow by
-- rising degree, which keeps subtrees small and failed closures rare.
SELECT
    CASE WHEN made_up THEN 0 WHEN barred THEN -place ELSE place END::INTEGER AS element,
    * EXCLUDE (barred, made_up, place)
FROM (
    SELECT unranked.*, row_number() OVER (PARTITION BY barred, made_up ORDER BY degree ASC, element_id ASC) AS place
    FROM $unranked AS unranked
    JOIN (SELECT element_id, count(*) AS degree FROM pairs GROUP BY element_id) USING (element_id)
)

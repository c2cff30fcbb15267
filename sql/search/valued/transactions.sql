-- Reads pairs (element_id, transaction_id, amount), elements (element, element_id) and
-- transaction_values (transaction_id, ...).
-- One row: a transaction's elements in rising order, the value of each, and its values in the tallies.
SELECT * EXCLUDE (transaction_id, made_up), 0::BIGINT AS held, 1::DOUBLE AS copies
FROM (
    SELECT transaction_id, list(element ORDER BY element ASC) AS elements, list(amount ORDER BY element ASC) AS amounts
    FROM pairs JOIN (SELECT element, element_id FROM elements) USING (element_id)
    GROUP BY transaction_id
) JOIN transaction_values USING (transaction_id)

-- Reads pairs (element_id, transaction_id), elements (element, element_id) and transaction_values (transaction_id, ...).
-- One row: the transactions `ids`, which all have the same ascending `elements`.
-- $tallies adds up their values, as in: , sum(size) AS size
SELECT min(transaction_id) AS transaction, list(transaction_id) AS ids, count(*)::INTEGER AS copies, elements $tallies
FROM (
    SELECT transaction_id, list_sort(list(element), 'ASC') AS elements
    FROM pairs JOIN (SELECT element, element_id FROM elements) USING (element_id)
    GROUP BY transaction_id
) JOIN transaction_values USING (transaction_id)
GROUP BY elements

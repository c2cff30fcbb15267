-- Reads pairs (element_id, transaction_id), elements (element, element_id) and
-- transaction_values (transaction_id, ...).
-- One row: a distinct list of elements, and how many transactions have it.
-- $tallies adds up their values, as in: , sum(support) AS support
SELECT elements, count(*)::DOUBLE AS copies $tallies
FROM (
    SELECT transaction_id, list_sort(list(element), 'ASC') AS elements
    FROM pairs JOIN (SELECT element, element_id FROM elements) USING (element_id)
    GROUP BY transaction_id
) JOIN transaction_values USING (transaction_id)
GROUP BY elements

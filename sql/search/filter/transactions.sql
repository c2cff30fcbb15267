-- Reads masks (transaction_id, mask), with each transaction's elements, and transaction_values (transaction_id, ...).
-- One row: a distinct mask, and how many transactions have it.
-- $tallies adds up their values, as in: , sum(size) AS size
SELECT mask, count(*)::DOUBLE AS copies $tallies
FROM masks JOIN transaction_values USING (transaction_id)
GROUP BY mask

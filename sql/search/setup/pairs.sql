-- The relation, in the words of a search. $element and $transaction are the two columns of $incidence, in either order.
-- Reads element_values (element_id, made_up) and transaction_values (transaction_id, made_up).
-- One row: the transaction has the element. $amount is the value of that pair, or 0 if no utility is wanted.
SELECT $element AS element_id, $transaction AS transaction_id, $amount::BIGINT AS amount FROM $incidence
UNION ALL
-- Every transaction has the made-up element. So the root is a child like any other: the one by that element.
SELECT element_id, transaction_id, 0 FROM (FROM element_values WHERE made_up), transaction_values
UNION ALL
-- Where itemsets of support 0 are wanted, a made-up transaction has every element.
SELECT element_id, transaction_id, 0
FROM (FROM element_values WHERE NOT made_up), (FROM transaction_values WHERE made_up)

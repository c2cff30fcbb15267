-- Reads merged (transaction, ...), the distinct transactions, and masks (transaction_id, mask).
-- One row: a distinct transaction, with its elements as a mask too.
SELECT merged.*, mask FROM merged JOIN masks ON transaction_id = transaction

-- One round of the filter method. A node in $nodes has a closed set and its allowed bits, as words, and the
-- list of transactions that hold it. $occurrences has one row for each element of each transaction, with the
-- transaction's mask. One output row is a child that is closed and reached by its canonical path.
WITH members AS (
    SELECT * EXCLUDE (transactions), unnest(transactions) AS transaction FROM $nodes
), extended AS (
    -- Taking an element passes over the earlier ones. A transaction that can then no longer reach the floor goes.
    SELECT node, occurrences.*, $reach
    FROM members JOIN $occurrences AS occurrences USING (transaction)
    WHERE element >= first_element AND element < end_element AND $is_candidate AND $sampled
), children AS (
    SELECT node, element, list(transaction) AS transactions, sum(multiplicity)::INTEGER AS carried, $closure $transaction_tallies
    FROM extended
    WHERE $reaches_floor
    GROUP BY node, element
    HAVING $is_canonical
), measured AS (
    SELECT children.*, $candidates AS candidates $element_tallies FROM children $with_masks
), judged AS (
    SELECT *, CASE WHEN $meets_floor THEN $verdict ELSE 0 END AS verdict, $viable AS viable FROM $measured
)
SELECT
    node AS parent, verdict, viable, candidates, carried, $state,
    CASE WHEN $listed OR (viable AND candidates > 0) THEN transactions END AS transactions,
    greatest(element + 1, $barred) AS first_element,
    len(transactions)::BIGINT * $row_length AS work
FROM judged

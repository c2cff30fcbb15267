-- One round of the deliver method. A node in $nodes has its members and the list of its transactions.
-- $incidence is the (transaction, element) relation, and $occurrences the part of it that makes children.
-- One output row is a child; in a closed search, one that is closed and reached by its canonical path.
WITH delivered AS (
    SELECT node, element, transaction, inherited
    FROM (
        SELECT node, first_element, end_element, len(transactions) AS inherited, unnest(transactions) AS transaction FROM $nodes
    ) JOIN $occurrences USING (transaction)
    WHERE element >= first_element AND element < end_element AND $sampled
), children AS MATERIALIZED (
    SELECT node, element, list(transaction) AS transactions, count(*) AS carried, sum(row_length) AS work $transaction_tallies
    FROM delivered JOIN $transactions USING (transaction)
    GROUP BY node, element, inherited
    HAVING count(*) >= $minimum AND $is_new
), counts AS (
    SELECT node, child.element, incidence.element AS other, $covers AS covers
    FROM (SELECT node, element, carried, unnest(transactions) AS transaction FROM children) AS child
    JOIN $incidence AS incidence USING (transaction)
    WHERE $is_other
    GROUP BY node, child.element, incidence.element, carried
    HAVING count(*) >= $minimum
), closures AS (
    SELECT
        node, counts.element, list(other) FILTER (covers) AS gained,
        count(*) FILTER (covers AND other < greatest(counts.element, $barred)) AS earlier,
        count(*) FILTER (NOT covers AND other > counts.element AND other >= $barred) AS candidates
        $aggregates
    FROM counts JOIN $elements AS elements ON elements.element = other
    GROUP BY node, counts.element
), measured AS (
    -- A canonical closure takes in no earlier element that the parent lacks.
    SELECT children.*, coalesce(closures.candidates, 0) AS candidates, $members AS members $element_tallies
    FROM children LEFT JOIN closures USING (node, element) JOIN $nodes AS nodes USING (node)
    WHERE coalesce(earlier, 0) <= len(list_filter(nodes.members, lambda e: e < element))
), judged AS (
    SELECT *, $verdict AS verdict, $viable AS viable FROM $measured
)
SELECT
    node AS parent, verdict, viable, candidates, carried::INTEGER AS carried, members $state,
    CASE WHEN viable AND candidates > 0 THEN transactions END AS transactions,
    greatest(element + 1, $barred) AS first_element,
    (work * (1 + least(candidates, work // carried)))::BIGINT AS work
FROM judged

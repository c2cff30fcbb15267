-- One round of the filter method. A node in $nodes has a closed set and its allowed bits, as words, and the
-- list of carriers that hold it. $occurrences has one row for each element of each carrier, with the
-- carrier's mask. One output row is a child that is closed and reached by its canonical path.
WITH members AS (
    SELECT * EXCLUDE (carriers), unnest(carriers) AS carrier FROM $nodes
), extended AS (
    -- Taking an element passes over the earlier ones. A carrier that can then no longer reach the floor goes.
    SELECT node, occurrences.*, $reach
    FROM members JOIN $occurrences AS occurrences USING (carrier)
    WHERE element >= first_element AND element < end_element AND $is_candidate AND $sampled
), children AS (
    SELECT node, element, list(carrier) AS carriers, sum(multiplicity)::INTEGER AS carried, $closure $carrier_tallies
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
    CASE WHEN $listed OR (viable AND candidates > 0) THEN carriers END AS carriers,
    greatest(element + 1, $barred) AS first_element,
    len(carriers)::BIGINT * $row_length AS work
FROM judged
